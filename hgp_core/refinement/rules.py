"""Every rule but the main capacity of leaves, in one form: tasks claim, and groups allow.

A further resource is claimed by its demand. A separation is a resource of which each of its tasks
claims one unit, and each group of its level has one. A level that must be occupied is the same with
the signs turned: every task claims -1, and each group allows -1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hgp_core.problem import Floats, Indices, Problem
from hgp_core.rows import Rows


@dataclass(frozen=True)
class Rules:
    claims: Rows
    """`[task, rule]`"""

    claimants: Indices
    """The task of each entry of `claims`."""

    kinds: Indices
    """`[rule]`: its column of `allowance`, which the separations of one level share."""

    allowance: Floats
    """`[group, kind]`"""

    def violations(self, paths: Indices) -> tuple[Indices, Floats]:
        """The groups that break a rule, and by how much. `paths[level, task]` is a group."""
        rule_count = len(self.kinds)
        if not rule_count:
            return np.empty(0, np.int32), np.empty(0)
        keys = paths[:, self.claimants].astype(np.int64) * rule_count + self.claims.columns
        used, entries = np.unique(keys.ravel(), return_inverse=True)
        usage = np.bincount(entries, np.tile(self.claims.values, len(paths)))
        groups, rules = np.divmod(used, rule_count)
        excess = usage - self.allowance[groups, self.kinds[rules]]
        # An empty group has no entry above, and breaks a rule only if it must be occupied.
        shortfall = -self.allowance.min(axis=1)
        shortfall[paths] = 0
        groups = np.concatenate([groups, np.arange(len(shortfall))]).astype(np.int32)
        excess = np.concatenate([excess, shortfall])
        return groups[excess > 0], excess[excess > 0]


def gather_rules(problem: Problem, demands: Floats, room: Floats, capped_above: bool) -> Rules:
    """`demands` and `room` are net of the pinned tasks.

    The main resource needs a rule only if some group is `capped_above`, below its children's sum.
    """
    allowances: list[Floats] = []
    entries: list[tuple[int, Indices, Floats]] = []
    for allowance, claim_lists in _kinds(problem, demands, room, capped_above):
        entries += [(len(allowances), tasks, amounts) for tasks, amounts in claim_lists]
        allowances.append(allowance)
    tasks = np.concatenate([np.empty(0, np.int32), *(tasks for _, tasks, _ in entries)])
    amounts = np.concatenate([np.empty(0), *(amounts for _, _, amounts in entries)])
    rules = np.repeat(np.arange(len(entries), dtype=np.int32), [len(e[1]) for e in entries])
    order = np.argsort(tasks, kind="stable")
    offsets = np.searchsorted(tasks[order], np.arange(len(demands) + 1))
    return Rules(
        Rows(offsets, rules[order], amounts[order]),
        tasks[order].astype(np.int32),
        np.array([kind for kind, _, _ in entries], np.int32),
        np.column_stack(allowances) if allowances else np.empty((len(room), 0)),
    )


def _kinds(
    problem: Problem, demands: Floats, room: Floats, capped_above: bool
) -> Iterator[tuple[Floats, list[tuple[Indices, Floats]]]]:
    for resource in range(0 if capped_above else 1, demands.shape[1]):
        tasks = np.flatnonzero(demands[:, resource]).astype(np.int32)
        if demands[:, resource].sum() > room[:, resource].min():
            yield room[:, resource], [(tasks, demands[tasks, resource])]
    for level in sorted({separation.level for separation in problem.separations}):
        sets = [rule.tasks for rule in problem.separations if rule.level == level]
        yield _groups_within(problem, level, 1.0), [(tasks, np.ones(len(tasks))) for tasks in sets]
    if problem.occupied_level is not None:
        everyone = np.arange(len(demands), dtype=np.int32)
        allowance = _groups_within(problem, problem.occupied_level, -1.0)
        yield allowance, [(everyone, np.full(len(everyone), -1.0))]


def _groups_within(problem: Problem, level: int, each: float) -> Floats:
    """`[group]`: `each` for every group of the level in it; infinite below that level."""
    ancestors = problem.tree.ancestors
    _, first_leaves = np.unique(ancestors[level], return_index=True)
    counts = np.bincount(
        ancestors[: level + 1, first_leaves].ravel(), minlength=ancestors.max() + 1
    )
    return np.where(counts > 0, each * counts, np.inf)
