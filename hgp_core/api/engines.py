"""Running an engine, and holding its answer to the rules."""

import contextlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from hgp_core.api import checks, rules
from hgp_core.api.instance import Instance
from hgp_core.api.results import Score, evaluate
from hgp_core.api.routed import RoutedInstance
from hgp_core.errors import InputError, NoPlacementFoundError, UnsupportedError
from hgp_core.options import Preset, SearchOptions
from hgp_core.problem import LIMIT_TOLERANCE, Indices, Problem

Engine = Literal["multilevel", "paper", "exact"]

_MOST_TASKS_SETTLED = 14


@dataclass(frozen=True)
class Method:
    """An engine with its checked settings."""

    engine: Engine
    options: SearchOptions

    epsilon: float | None
    """If given, the paper's algorithm runs as its theorem states it, and may overload."""

    def place(self, instance: Instance, deadline: float | None) -> tuple[Score, bool]:
        """A checked placement, and whether it is proven optimal."""
        options = replace(self.options, deadline=deadline)
        try:
            leaves, proven = self._run(instance.problem, options)
        except NoPlacementFoundError:
            if self.epsilon is not None:
                raise
            leaves, proven = _last_resort(instance.problem, options)
        return accept(instance, leaves, may_overload=self.epsilon is not None), proven

    def place_routed(
        self, instance: RoutedInstance, effort: float, deadline: float | None
    ) -> Score:
        """A checked placement for a problem with flows or terms of occupancy."""
        from hgp_core import multilevel, routed

        options = replace(self.options, deadline=deadline)
        polish = self.engine == "multilevel"

        def partition(problem: Problem) -> Indices:
            # A longer partitioning would be wasted: the annealing that follows undoes its gain.
            return (
                multilevel.place_roughly(problem, options)
                if polish
                else self._run(problem, options)[0]
            )

        leaves = routed.place(instance.problem, options, partition, effort, polish=polish)
        scored = instance.evaluate(leaves)
        _refuse(scored.violations)
        return scored

    def _run(self, problem: Problem, options: SearchOptions) -> tuple[Indices, bool]:
        # Each engine is imported when it is needed, so that none pays for the others.
        if problem.graph.task_count == 0:
            return np.empty(0, np.int32), True
        if self.engine == "multilevel":
            from hgp_core import multilevel

            return multilevel.place(problem, options), False
        if self.engine == "exact":
            from hgp_core import exact

            return exact.place(problem, options)
        from hgp_core import paper

        if self.epsilon is None:
            return paper.place(problem, options), False
        return paper.place_faithfully(problem, options, self.epsilon), False


def _last_resort(problem: Problem, options: SearchOptions) -> tuple[Indices, bool]:
    """Solve a tiny problem exactly. Pack a larger one by size alone, then lower its cost."""
    from hgp_core import exact, packing, refinement

    if problem.graph.task_count <= _MOST_TASKS_SETTLED and not options.expired:
        with contextlib.suppress(UnsupportedError, NoPlacementFoundError):
            return exact.place(problem, options)
    if (packed := packing.pack(problem, options)) is None:
        more = "more time" if options.expired else "the strong preset, another seed"
        raise NoPlacementFoundError(
            "no placement was found, though none is proven impossible: the limits and rules are "
            f"very tight. Try {more} or a little more room"
        )
    # An engine's own sums may round otherwise, and take a leaf that is just full for overfull.
    with contextlib.suppress(NoPlacementFoundError):
        improved = refinement.improve(problem, packed.copy(), options)
        loads = rules.group_loads(problem.tree, problem.demands, improved)
        if (loads <= problem.tree.room * LIMIT_TOLERANCE).all():
            return improved, False
    return packed, False


def choose_method(
    engine: Engine, preset: Preset, epsilon: float | None, seed: int, threads: int | None
) -> Method:
    checks.check_choice(engine, get_args(Engine), "the engine")
    checks.check_choice(preset, get_args(Preset), "the preset")
    if epsilon is not None:
        if engine != "paper":
            raise InputError(f"epsilon belongs to the paper engine, not to the {engine} engine")
        if (epsilon := checks.amount(epsilon, "epsilon")) == 0:
            raise InputError("epsilon must be more than 0")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = cores or 1 if threads is None else checks.whole_number(threads, "threads", least=1)
    seed = checks.whole_number(seed, "the seed") % 2**63
    return Method(engine, SearchOptions(seed, preset, min(wanted, 256)), epsilon)


def accept(instance: Instance, leaves: Indices, may_overload: bool = False) -> Score:
    """Score an engine's answer. One that breaks a rule never reaches the caller."""
    in_range = ((leaves >= 0) & (leaves < instance.problem.tree.leaf_count)).all()
    if leaves.shape != (len(instance.tasks),) or not in_range:
        raise NoPlacementFoundError("no placement was found: the search left a task without a leaf")
    scored = evaluate(instance, leaves)
    _refuse(rules.misplacements(instance, leaves) if may_overload else scored.violations)
    return scored


def _refuse(violations: Iterable[str]) -> None:
    for broken in violations:
        raise NoPlacementFoundError(
            f"no placement was found, though one may exist: in the nearest, {broken}"
        )
