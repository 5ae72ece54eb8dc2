"""The steps that the annealer proposes: tasks that change parts, or parts that change classes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hgp_core.kernels import inlined
from hgp_core.problem import NO_POOL, Indices, RoutedProblem
from hgp_core.refinement.proposals import draw
from hgp_core.routed.model import COUNT, NONE, RoutedModel
from hgp_core.routed.state import IN_USE, State, move, relocate

Part = int | np.int64

LARGEST_BUNDLE = 24
_RELOCATIONS = 0.12
_REPAIRS = 0.5


class StepSampler(NamedTuple):
    random: np.ndarray
    tasks: Indices
    """Those that may move, as are the `parts`."""

    parts: Indices
    piece: Indices
    """`[task]`: equal for tasks that edges or flows to the nearest connect."""

    moved: Indices
    """Scratch: the tasks or parts of a step."""


class AnnealingStep(NamedTuple):
    """The first `size` of `StepSampler.moved` go from either of two places to the other."""

    relocates: bool
    size: int
    here: np.int64
    there: np.int64


def connected_pieces(problem: RoutedProblem) -> Indices:
    graph, count = problem.fixed.graph, len(problem.start)
    linked = sparse.csr_array((graph.weights, graph.neighbours, graph.offsets), (count, count))
    piece = connected_components(linked, directed=False)[1]
    for flow in problem.flows:
        if flow.target != NO_POOL and flow.within:
            joined = piece[np.append(flow.senders, flow.receivers)]
            piece[np.isin(piece, joined)] = joined[0]
    return piece.astype(np.int32)


@inlined
def uniform(sampler: StepSampler) -> float:
    return float(draw(sampler) >> np.uint64(11)) * 2.0**-53  # type: ignore[arg-type]


@inlined
def propose(
    model: RoutedModel, state: State, sampler: StepSampler, repairing: bool
) -> AnnealingStep:
    task, underfull = _pick(sampler, sampler.tasks), np.int64(NONE)
    if repairing and uniform(sampler) < _REPAIRS:
        for _ in range(len(sampler.parts)):
            part = _pick(sampler, sampler.parts)
            if state.part_violations[part] > 0:
                # A part that breaks a rule may hold too much, or too little.
                if uniform(sampler) < 0.6 and state.member[part] != NONE:
                    task = _any_member(state, sampler, part)
                else:
                    underfull = np.int64(part)
                break
    if uniform(sampler) < _RELOCATIONS:
        return _relocation(
            model, state, sampler, state.part[task] if underfull == NONE else underfull
        )
    here = np.int64(state.part[task])
    there = np.int64(_target(model, state, sampler, task)) if underfull == NONE else underfull
    if there in (NONE, here) or model.frozen[there]:
        return AnnealingStep(False, 0, here, here)
    kind, sampler.moved[0] = uniform(sampler), task
    if kind < 0.4 or (kind < 0.8 and state.member[there] == NONE):
        return AnnealingStep(False, 1, here, there)
    if kind < 0.8:
        sampler.moved[1] = _any_member(state, sampler, there)
        return AnnealingStep(False, 2, here, there)
    # A chain of tasks that keep their traffic in their part loses by any single move.
    if kind < 0.85 and state.totals[IN_USE] > model.parameters.least_leaves:
        return AnnealingStep(False, _bundle(state, sampler, task, NONE, 0), here, there)
    size = _bundle(state, sampler, task, sampler.piece[task], 0)
    if kind > 0.88 and state.member[there] != NONE:
        other = _any_member(state, sampler, there)
        size = _bundle(state, sampler, other, sampler.piece[other], size)
    return AnnealingStep(False, size, here, there)


@inlined
def take(model: RoutedModel, state: State, sampler: StepSampler, step: AnnealingStep) -> None:
    """Taking a step again undoes it."""
    for index in range(step.size):
        moved = sampler.moved[index]
        if step.relocates:
            relocate(model, state, moved, step.here + step.there - state.leaf_class[moved])
        else:
            move(model, state, moved, step.here + step.there - state.part[moved])


@inlined
def _pick(sampler: StepSampler, choices: Indices) -> int:
    return choices[int(uniform(sampler) * len(choices))]


@inlined
def _any_member(state: State, sampler: StepSampler, part: Part) -> int:
    for _ in range(1 + int(uniform(sampler) * min(state.table[COUNT, part], LARGEST_BUNDLE))):
        state.member[part] = state.ring[state.member[part], 1]
    return state.member[part]


@inlined
def _target(model: RoutedModel, state: State, sampler: StepSampler, task: int) -> int:
    """A neighbour's part, the task's origin, or any."""
    kind, first, end = uniform(sampler), model.edge_offsets[task], model.edge_offsets[task + 1]
    if kind < 0.3 and first < end:
        return state.part[model.neighbours[first + int(uniform(sampler) * (end - first))]]
    if kind > 0.92 and model.origin[task] != state.part[task]:
        return model.origin[task]
    return _pick(sampler, sampler.parts)


@inlined
def _bundle(state: State, sampler: StepSampler, task: int, piece: int, size: int) -> int:
    """Add the tasks of a piece, or all, that share the task's part. Returns the step's size."""
    for _ in range(min(int(state.table[COUNT, state.part[task]]), LARGEST_BUNDLE)):
        if piece == NONE or sampler.piece[task] == piece:
            sampler.moved[size] = task
            size += 1
        task = state.ring[task, 1]
    return size


@inlined
def _relocation(
    model: RoutedModel, state: State, sampler: StepSampler, part: Part
) -> AnnealingStep:
    """A trade of classes with another part, or a move to that part's class, its origin, or any."""
    kind, other = uniform(sampler), _pick(sampler, sampler.parts)
    sampler.moved[0], sampler.moved[1] = part, other
    here, there = np.int64(state.leaf_class[part]), np.int64(state.leaf_class[other])
    if kind > 0.7:
        there = np.int64(uniform(sampler) * len(model.vacant))
    elif kind > 0.6 and model.origin_class[part] != NONE:
        there = np.int64(model.origin_class[part])
    size = 0 if there == here else 2 if kind < 0.4 else 1
    return AnnealingStep(True, size, here, there)
