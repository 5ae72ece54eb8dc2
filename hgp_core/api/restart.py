"""Solving from a start, with the promises that hold whatever the search finds."""

import contextlib
from dataclasses import replace

from hgp_core.api.change import Change, count_change
from hgp_core.api.checks import quote
from hgp_core.api.engines import Method, accept
from hgp_core.api.instance import Instance, Leaves, read_leaves
from hgp_core.api.results import Score, evaluate
from hgp_core.errors import InputError, NoPlacementFoundError, UnsupportedError
from hgp_core.problem import Indices
from hgp_core.search import Remapping, Search

Step = tuple[int, Score]
"""A placement, after how much it changes."""


def read_remapping(instance: Instance, start: Leaves, change: Change) -> Remapping:
    if not isinstance(change, Change):
        raise InputError(f"change must be like Change(cap=10), not {quote(change)}")
    return Remapping(
        read_leaves(start, instance.tasks, instance.layout, "the start"),
        None if change.level is None else instance.layout.level_index(change.level),
        float(change.price),
        None if change.cap is None else min(int(change.cap), 2**31 - 1),
    )


def remap(instance: Instance, method: Method, terms: Remapping, deadline: float | None) -> Score:
    """The best placement by cost plus the price of change. A tie goes to the start."""
    if method.epsilon is not None:
        raise UnsupportedError("the paper's theorem knows no start: leave out epsilon or the start")
    steps = _staying(instance, terms)
    if _may_gain(steps, terms):
        from hgp_core import remapping

        search, fresh = _prepare(instance, method, terms, deadline, steps)
        with contextlib.suppress(NoPlacementFoundError):
            steps.append(_step(instance, terms, remapping.remap(instance.problem, search, fresh)))
        steps.append(_step(instance, terms, fresh))
    return _front(steps, terms)[-1][1]


def list_steps(
    instance: Instance, method: Method, terms: Remapping, deadline: float | None
) -> list[Step]:
    """The placements that no other beats in both change and cost, by rising change."""
    steps = _staying(instance, terms)
    if _may_gain(steps, terms):
        from hgp_core import remapping

        search, fresh = _prepare(instance, method, terms, deadline, steps)
        with contextlib.suppress(NoPlacementFoundError):
            found = remapping.trade_off(instance.problem, search, fresh)
            steps += [_step(instance, terms, leaves) for _, leaves in found]
        steps.append(_step(instance, terms, fresh))
    return _front(steps, terms)


def _front(steps: list[Step], terms: Remapping) -> list[Step]:
    """By rising change, the steps within the cap that pay for what they add to the last."""
    front: list[Step] = []
    for step in sorted(_within_cap(steps, terms), key=lambda step: (step[0], step[1].cost)):
        if not front or _pays(front[-1], step, terms.price):
            front.append(step)
    return front


def _pays(before: Step, after: Step, price: float) -> bool:
    # The same float weights, added in another order, must not look like a gain.
    noise = 0 if isinstance(before[1].cost, int) else 1e-14 * before[1].cost
    return before[1].cost - after[1].cost > price * (after[0] - before[0]) + noise


def _staying(instance: Instance, terms: Remapping) -> list[Step]:
    """The start itself, if it is complete and keeps the rules."""
    if (terms.start >= 0).all() and (start := evaluate(instance, terms.start)).feasible:
        return [(0, start)]
    return []


def _may_gain(staying: list[Step], terms: Remapping) -> bool:
    frozen = terms.cap == 0 and terms.level is None
    return not staying or (staying[0][1].cost > 0 and not frozen)


def _prepare(
    instance: Instance, method: Method, terms: Remapping, deadline: float | None, known: list[Step]
) -> tuple[Search, Indices]:
    """The search from the start, and a fresh placement for it to borrow from."""
    search = replace(method.search, deadline=deadline, remapping=terms)
    try:
        fresh = method.place(instance, search.with_share(0.5).deadline)[0]
    except NoPlacementFoundError:
        if not known:
            raise
        fresh = known[0][1]
    return search, fresh.leaves.copy()


def _step(instance: Instance, terms: Remapping, leaves: Indices) -> Step:
    scored = accept(instance, leaves)
    return count_change(instance.problem.tree, terms, leaves), scored


def _within_cap(steps: list[Step], terms: Remapping) -> list[Step]:
    allowed = [step for step in steps if terms.cap is None or step[0] <= terms.cap]
    if not allowed:
        raise NoPlacementFoundError(
            "the start is incomplete or breaks a rule, and no placement was found within the cap "
            f"of {terms.cap} on change"
        )
    return allowed
