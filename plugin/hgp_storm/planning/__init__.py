"""From a snapshot to a plan. Nothing here touches a cluster or reads a clock."""

from hgp_storm.model.conf import bears_on_placement, with_implied_keys
from hgp_storm.planning.planner import make_plan
from hgp_storm.planning.rules import objections
from hgp_storm.planning.scoring import score
from hgp_storm.planning.topology_model import LayoutEvaluator
from hgp_storm.planning.what_if import with_traffic, without_node
from hgp_storm.planning.worth import gain_needed, reason_to_move

__all__ = [
    "Appraiser",
    "LayoutEvaluator",
    "bears_on_placement",
    "gain_needed",
    "make_plan",
    "objections",
    "reason_to_move",
    "score",
    "with_implied_keys",
    "with_traffic",
    "without_node",
]

# Names of the first release
Appraiser = LayoutEvaluator
