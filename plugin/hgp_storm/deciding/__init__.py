"""From a plan to decisions. Nothing here touches a cluster or reads a clock."""

from hgp_storm.deciding.decider import Decider, proposals_for_rebalance

__all__ = ["Decider", "proposals_for_rebalance", "standing"]

# Names of the first release
standing = proposals_for_rebalance
