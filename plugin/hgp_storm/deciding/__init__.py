"""From a plan to decisions. Nothing here touches a cluster or reads a clock."""

from hgp_storm.deciding.decider import Decider, standing

__all__ = ["Decider", "standing"]
