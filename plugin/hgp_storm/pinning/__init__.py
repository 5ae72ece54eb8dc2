"""The last two levels of the tree: a socket for each worker, and a core for each executor."""

from hgp_storm.pinning.placement import place_on_cores
from hgp_storm.pinning.publishing import core_plans_due

__all__ = ["core_plans_due", "place_on_cores"]
