"""The steps that the annealer proposes: tasks that change parts, or parts that change sites."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hgp_core.kernels import inlined
from hgp_core.problem import NO_POOL, Indices, RoutedProblem
from hgp_core.refinement.proposals import draw
from hgp_core.routed.model import COUNT, NONE, Model
from hgp_core.routed.state import IN_USE, State, move, relocate

Part = int | np.int64

LARGEST_BUNDLE = 24
_RELOCATIONS = 0.12
_REPAIRS = 0.5


class Proposer(NamedTuple):
    random: np.ndarray
    tasks: Indices
    """Those that may move, as are the `parts`."""

    parts: Indices
    family: Indices
    """`[task]`: equal for tasks that edges or flows to the nearest connect."""

    moved: Indices
    """Scratch: the tasks or parts of a step."""


class Step(NamedTuple):
    """The first `size` of `Proposer.moved` go from either of two places to the other."""

    relocates: bool
    size: int
    here: np.int64
    there: np.int64


def families(problem: RoutedProblem) -> Indices:
    graph, count = problem.fixed.graph, len(problem.start)
    linked = sparse.csr_array((graph.weights, graph.neighbours, graph.offsets), (count, count))
    family = connected_components(linked, directed=False)[1]
    for route in problem.routes:
        if route.target != NO_POOL and route.within:
            joined = family[np.append(route.senders, route.receivers)]
            family[np.isin(family, joined)] = joined[0]
    return family.astype(np.int32)


@inlined
def uniform(proposer: Proposer) -> float:
    return float(draw(proposer) >> np.uint64(11)) * 2.0**-53  # type: ignore[arg-type]


@inlined
def propose(model: Model, state: State, proposer: Proposer, blaming: bool) -> Step:
    task, wanting = _pick(proposer, proposer.tasks), np.int64(NONE)
    if blaming and uniform(proposer) < _REPAIRS:
        for _ in range(len(proposer.parts)):
            part = _pick(proposer, proposer.parts)
            if state.blame[part] > 0:
                # A faulty part may have too much, or too little.
                if uniform(proposer) < 0.6 and state.member[part] != NONE:
                    task = _any_member(state, proposer, part)
                else:
                    wanting = np.int64(part)
                break
    if uniform(proposer) < _RELOCATIONS:
        return _relocation(model, state, proposer, state.part[task] if wanting == NONE else wanting)
    here = np.int64(state.part[task])
    there = np.int64(_target(model, state, proposer, task)) if wanting == NONE else wanting
    if there in (NONE, here) or model.frozen[there]:
        return Step(False, 0, here, here)
    kind, proposer.moved[0] = uniform(proposer), task
    if kind < 0.4 or (kind < 0.8 and state.member[there] == NONE):
        return Step(False, 1, here, there)
    if kind < 0.8:
        proposer.moved[1] = _any_member(state, proposer, there)
        return Step(False, 2, here, there)
    # A chain of tasks that keep their traffic in their part loses by any single move.
    if kind < 0.85 and state.totals[IN_USE] > model.terms.least_leaves:
        return Step(False, _bundle(state, proposer, task, NONE, 0), here, there)
    size = _bundle(state, proposer, task, proposer.family[task], 0)
    if kind > 0.88 and state.member[there] != NONE:
        other = _any_member(state, proposer, there)
        size = _bundle(state, proposer, other, proposer.family[other], size)
    return Step(False, size, here, there)


@inlined
def take(model: Model, state: State, proposer: Proposer, step: Step) -> None:
    """Taking a step again undoes it."""
    for index in range(step.size):
        moved = proposer.moved[index]
        if step.relocates:
            relocate(model, state, moved, step.here + step.there - state.site[moved])
        else:
            move(model, state, moved, step.here + step.there - state.part[moved])


@inlined
def _pick(proposer: Proposer, choices: Indices) -> int:
    return choices[int(uniform(proposer) * len(choices))]


@inlined
def _any_member(state: State, proposer: Proposer, part: Part) -> int:
    for _ in range(1 + int(uniform(proposer) * min(state.table[COUNT, part], LARGEST_BUNDLE))):
        state.member[part] = state.ring[state.member[part], 1]
    return state.member[part]


@inlined
def _target(model: Model, state: State, proposer: Proposer, task: int) -> int:
    """A neighbour's part, the task's home, or any."""
    kind, first, end = uniform(proposer), model.edge_offsets[task], model.edge_offsets[task + 1]
    if kind < 0.3 and first < end:
        return state.part[model.neighbours[first + int(uniform(proposer) * (end - first))]]
    if kind > 0.92 and model.home[task] != state.part[task]:
        return model.home[task]
    return _pick(proposer, proposer.parts)


@inlined
def _bundle(state: State, proposer: Proposer, task: int, family: int, size: int) -> int:
    """Add the tasks of a family, or all, that share the task's part. Returns the step's size."""
    for _ in range(min(int(state.table[COUNT, state.part[task]]), LARGEST_BUNDLE)):
        if family == NONE or proposer.family[task] == family:
            proposer.moved[size] = task
            size += 1
        task = state.ring[task, 1]
    return size


@inlined
def _relocation(model: Model, state: State, proposer: Proposer, part: Part) -> Step:
    """A trade of sites with another part, or a move to its site, home, or anywhere."""
    kind, other = uniform(proposer), _pick(proposer, proposer.parts)
    proposer.moved[0], proposer.moved[1] = part, other
    here, there = np.int64(state.site[part]), np.int64(state.site[other])
    if kind > 0.7:
        there = np.int64(uniform(proposer) * len(model.vacant))
    elif kind > 0.6 and model.home_site[part] != NONE:
        there = np.int64(model.home_site[part])
    size = 0 if there == here else 2 if kind < 0.4 else 1
    return Step(True, size, here, there)
