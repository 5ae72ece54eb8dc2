"""From a snapshot to what owners and operators should change. Nothing here touches a cluster."""

from hgp_storm.advising.adviser import advise

__all__ = ["advise"]
