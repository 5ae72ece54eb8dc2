"""From the running cluster to a snapshot. Nothing here changes the cluster."""

from hgp_storm.observing.observer import Observer

__all__ = ["Observer"]
