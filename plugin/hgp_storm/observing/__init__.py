"""From the running cluster to a snapshot. Nothing here changes the cluster."""

from hgp_storm.observing.observer import Observer, published_cluster

__all__ = ["Observer", "published_cluster"]
