"""Solving from a start, with the promises that hold whatever the search finds."""

import contextlib
from dataclasses import replace

from hgp_core.api.change import Change, count_change
from hgp_core.api.checks import quote
from hgp_core.api.engines import Method, accept
from hgp_core.api.instance import Instance, Leaves, read_leaves
from hgp_core.api.results import Score, evaluate
from hgp_core.errors import InputError, NoPlacementFoundError, UnsupportedError
from hgp_core.options import ChangeRules, SearchOptions
from hgp_core.problem import Indices

ChangedScore = tuple[int, Score]
"""The amount of change, and the placement that needs it."""


def read_change_rules(instance: Instance, start: Leaves, change: Change) -> ChangeRules:
    if not isinstance(change, Change):
        raise InputError(f"change must be like Change(cap=10), not {quote(change)}")
    return ChangeRules(
        read_leaves(start, instance.tasks, instance.arrays, "the start"),
        None if change.level is None else instance.arrays.level_index(change.level),
        float(change.price),
        None if change.cap is None else min(int(change.cap), 2**31 - 1),
    )


def remap(
    instance: Instance, method: Method, change_rules: ChangeRules, deadline: float | None
) -> Score:
    """The best placement by cost plus the price of change. A tie goes to the start."""
    if method.epsilon is not None:
        raise UnsupportedError("the paper's theorem knows no start: leave out epsilon or the start")
    steps = _staying(instance, change_rules)
    if _may_gain(steps, change_rules):
        from hgp_core import remapping

        options, fresh = _prepare(instance, method, change_rules, deadline, steps)
        with contextlib.suppress(NoPlacementFoundError):
            steps.append(
                _step(instance, change_rules, remapping.remap(instance.problem, options, fresh))
            )
        steps.append(_step(instance, change_rules, fresh))
    return _front(steps, change_rules)[-1][1]


def list_steps(
    instance: Instance, method: Method, change_rules: ChangeRules, deadline: float | None
) -> list[ChangedScore]:
    """The placements that no other beats in both change and cost, by rising change."""
    steps = _staying(instance, change_rules)
    if _may_gain(steps, change_rules):
        from hgp_core import remapping

        options, fresh = _prepare(instance, method, change_rules, deadline, steps)
        with contextlib.suppress(NoPlacementFoundError):
            found = remapping.trade_off(instance.problem, options, fresh)
            steps += [_step(instance, change_rules, leaves) for _, leaves in found]
        steps.append(_step(instance, change_rules, fresh))
    return _front(steps, change_rules)


def _front(steps: list[ChangedScore], change_rules: ChangeRules) -> list[ChangedScore]:
    """By rising change, the steps within the cap that pay for what they add to the last."""
    front: list[ChangedScore] = []
    for step in sorted(_within_cap(steps, change_rules), key=lambda step: (step[0], step[1].cost)):
        if not front or _pays(front[-1], step, change_rules.price):
            front.append(step)
    return front


def _pays(before: ChangedScore, after: ChangedScore, price: float) -> bool:
    # The same float weights, added in another order, must not look like a gain.
    noise = 0 if isinstance(before[1].cost, int) else 1e-14 * before[1].cost
    return before[1].cost - after[1].cost > price * (after[0] - before[0]) + noise


def _staying(instance: Instance, change_rules: ChangeRules) -> list[ChangedScore]:
    """The start itself, if it is complete and keeps the rules."""
    if (change_rules.start >= 0).all() and (
        start := evaluate(instance, change_rules.start)
    ).feasible:
        return [(0, start)]
    return []


def _may_gain(staying: list[ChangedScore], change_rules: ChangeRules) -> bool:
    frozen = change_rules.cap == 0 and change_rules.level is None
    return not staying or (staying[0][1].cost > 0 and not frozen)


def _prepare(
    instance: Instance,
    method: Method,
    change_rules: ChangeRules,
    deadline: float | None,
    known: list[ChangedScore],
) -> tuple[SearchOptions, Indices]:
    """The search from the start, and a fresh placement for it to borrow from."""
    options = replace(method.options, deadline=deadline, change_rules=change_rules)
    try:
        fresh = method.place(instance, options.with_share(0.5).deadline)[0]
    except NoPlacementFoundError:
        if not known:
            raise
        fresh = known[0][1]
    return options, fresh.leaves.copy()


def _step(instance: Instance, change_rules: ChangeRules, leaves: Indices) -> ChangedScore:
    scored = accept(instance, leaves)
    return count_change(instance.problem.tree, change_rules, leaves), scored


def _within_cap(steps: list[ChangedScore], change_rules: ChangeRules) -> list[ChangedScore]:
    allowed = [step for step in steps if change_rules.cap is None or step[0] <= change_rules.cap]
    if not allowed:
        raise NoPlacementFoundError(
            "the start is incomplete or breaks a rule, and no placement was found within the cap "
            f"of {change_rules.cap} on change"
        )
    return allowed
