"""The optimum of a tiny problem, by dynamic programming over the subsets of its tasks."""

from hgp_core.errors import InfeasibleError, UnsupportedError
from hgp_core.exact.solver import SubsetSolver
from hgp_core.options import SearchOptions
from hgp_core.problem import Indices, Problem

__all__ = ["place"]

MAX_TASKS = 22
MAX_LEAVES = 65_536

# Of the time that a limit leaves. The rest is kept to find some placement if the proof fails.
PROOF_SHARE = 0.8


def place(problem: Problem, options: SearchOptions) -> tuple[Indices, bool]:
    """A placement, and whether it is proven optimal, which only a deadline can prevent."""
    for count, most, what in (
        (problem.graph.task_count, MAX_TASKS, "tasks"),
        (problem.tree.leaf_count, MAX_LEAVES, "leaves"),
    ):
        if count > most:
            raise UnsupportedError(
                f"the exact engine takes at most {most:,} {what}, not {count:,}: use another engine"
            )
    try:
        leaves = SubsetSolver(problem, options.with_share(PROOF_SHARE).deadline).solve()
    except TimeoutError:
        from hgp_core import paper

        return paper.place(problem, options), False
    if leaves is None:
        raise InfeasibleError(
            "no placement exists: every way to share out the tasks was tried, and each breaks a "
            "limit or a rule"
        )
    return leaves, True
