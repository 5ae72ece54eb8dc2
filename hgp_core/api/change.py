"""What it costs to depart from a placement that is already running."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from hgp_core.api import checks
from hgp_core.options import ChangeRules
from hgp_core.problem import Indices, Tree


@dataclass(frozen=True)
class Change:
    """A price on departing from the start, a cap on it, or both.

    Change is counted in tasks that move to another leaf or, if `level` is given, in the groups of
    that level that gain or lose a task.

    >>> at_most_two_restarts = Change(cap=2, level="worker")
    """

    _: KW_ONLY

    price: float = 0.0
    """How much cost a unit of change must save to be worth making."""

    cap: int | None = None
    level: str | None = None

    def __post_init__(self) -> None:
        checks.amount(self.price, "the price of change")
        if self.cap is not None:
            checks.whole_number(self.cap, "the cap on change")


def count_change(tree: Tree, change_rules: ChangeRules, leaves: Indices) -> int:
    placed = change_rules.start >= 0
    if change_rules.level is None:
        return int(np.count_nonzero(placed & (change_rules.start != leaves)))
    group_of = tree.ancestors[change_rules.level]
    before, after = group_of[change_rules.start], group_of[leaves]
    moved = placed & (before != after)
    return len(np.union1d(before[moved], after[moved | ~placed]))
