"""Reading a problem with flows or terms of occupancy, and judging a placement for it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hgp_core.api import checks, rules
from hgp_core.api.checks import figure, plural, quote
from hgp_core.api.flows import Delivery, Flow, Router, parts_of
from hgp_core.api.instance import Instance, read_amounts
from hgp_core.api.occupancy import Occupancy, Overhead, Restarts, SoftCapacity
from hgp_core.api.results import FrozenMap, Score, evaluate
from hgp_core.errors import InfeasibleError, InputError, UnsupportedError
from hgp_core.problem import (
    IDLE_SHARE,
    UNPINNED,
    CheckedOverhead,
    Flags,
    Floats,
    Indices,
    RoutedProblem,
)

Zones = Mapping[str, Sequence[Any]]
"""By name, a label for each leaf: groups that flows may keep within, but that are no level."""

# Loads that follow traffic pass through many sums.
_TOLERANCE = 1 + 1e-8


class RoutedInstance:
    def __init__(
        self,
        instance: Instance,
        flows: Iterable[Flow],
        zones: Zones | None,
        occupancy: Occupancy | None,
        soft_capacity: SoftCapacity | None = None,
        start: Indices | None = None,
        restarts: Restarts | None = None,
    ) -> None:
        fixed, arrays, tasks = instance.problem, instance.arrays, instance.tasks
        if (fixed.pins != UNPINNED).any() or fixed.separations or fixed.occupied_level is not None:
            raise UnsupportedError(
                "pinned, apart and occupy do not go with flows or an occupancy: see "
                "Restarts.frozen, Occupancy.exclusive and Occupancy.least_groups"
            )
        use, restarts = occupancy or Occupancy(), restarts or Restarts()
        checks.check_kind(use, Occupancy, "the occupancy")
        checks.check_kind(use.least_groups, Mapping, "least_groups")
        checks.check_kind(zones or {}, Mapping, "the zones")
        exclusive = [checks.listed(p, "a pair") for p in checks.listed(use.exclusive, "exclusive")]
        if any(len(pair) != 2 for pair in exclusive):
            raise InputError("exclusive must list pairs of sets of tasks")
        self._instance, self._router = instance, Router(flows, tasks.names)
        pools, checked = parts_of(self._router)
        scopes = dict(zip(arrays.levels, arrays.ancestors, strict=True))
        for name, labels in (zones or {}).items():
            if name in scopes or len(checks.listed(labels, "a zone")) != arrays.leaf_count:
                raise InputError(f"the zones {quote(name)} need a new name, and a label a leaf")
            scopes[name] = np.unique(list(map(repr, labels)), return_inverse=True)[1].astype(
                np.int32
            )
        for name in (name for flow in checked for name in flow.within):
            checks.check_choice(name, scopes, "the level that a flow keeps within")
        leaf = arrays.levels[-1]
        if any((r.firm or leaf in r.within) and r.within[:1] != (leaf,) for r in checked):
            raise InputError(f"a flow that is firm, or keeps within a {leaf}, must try that first")
        soft_room, price = np.full(len(arrays.limits), np.inf), 0.0
        if soft_capacity:
            checks.check_kind(soft_capacity, SoftCapacity, "the soft capacity")
            groups = np.unique(arrays.ancestors[arrays.level_index(soft_capacity.level)])
            if len(checks.listed(soft_capacity.capacities, "the soft capacities")) != len(groups):
                raise InputError(f"a soft capacity is needed for each of {len(groups):,} groups")
            given = [checks.limit(each, "a soft capacity") for each in soft_capacity.capacities]
            soft_room[groups] = np.maximum(given - arrays.present[groups, 0], 0)
            price = checks.amount(soft_capacity.price, "the price of overload")

        def count(given: int | None, what: str) -> int:
            return arrays.leaf_count if given is None else checks.whole_number(given, what)

        self.problem = RoutedProblem(
            *(fixed, pools, checked, leaf, scopes),
            least_leaves=count(use.least_leaves, "least_leaves"),
            most_leaves=min(count(use.most_leaves, "most_leaves"), arrays.leaf_count, len(tasks)),
            sizes=fixed.demands[:, 0]
            if use.sizes is None
            else np.zeros(len(tasks)) + read_amounts(use.sizes, None, tasks, "size"),
            least_load=checks.amount(use.least_load, "the least load"),
            most_load=checks.limit(use.most_load, "the most load"),
            allowances=None
            if use.allowances is None
            else np.zeros(len(tasks)) + read_amounts(use.allowances, None, tasks, "allowance"),
            least_allowance=checks.amount(use.least_allowance, "the least allowance"),
            charges=tuple(map(self._charge, checks.listed(use.overheads, "overheads", Overhead))),
            least_groups={
                arrays.level_index(level): count(least, "least_groups")
                for level, least in use.least_groups.items()
            },
            exclusive=tuple((tasks.numbers(a), tasks.numbers(b)) for a, b in exclusive),
            leaf_surcharge=checks.amount(use.surcharge, "the surcharge on a leaf"),
            start=np.full(len(tasks), UNPINNED, np.int32) if start is None else start,
            frozen=np.array([arrays.leaf_index(leaf) for leaf in restarts.frozen], np.int32),
            most_restarts=min(count(restarts.cap, "the cap on restarts"), arrays.leaf_count),
            restart_surcharge=checks.amount(restarts.surcharge, "the surcharge on a restart"),
            reuse_surcharge=checks.limit(restarts.reuse_surcharge, "the surcharge on reuse"),
            soft_room=soft_room,
            overload_price=price,
        )
        if not np.isin(self.problem.frozen, self.problem.start).all():
            raise InputError("only a leaf that has tasks at the start can be frozen")

    def refuse_the_impossible(self) -> None:
        problem = self.problem
        if problem.least_leaves > problem.most_leaves or not problem.most_leaves:
            raise InfeasibleError(
                f"{plural(max(problem.least_leaves, 1), 'leaf')} must be in use, but the tasks, "
                f"the tree and most_leaves allow only {problem.most_leaves:,}"
            )
        if problem.least_load > problem.most_load and (problem.start == UNPINNED).any():
            raise InfeasibleError("the least load of a leaf is above the most")

    def _charge(self, overhead: Overhead) -> CheckedOverhead:
        arrays, tasks = self._instance.arrays, self._instance.tasks
        checks.check_choice(overhead.resource, arrays.resources, "a resource with an overhead")
        resource = 1 + arrays.resources.index(overhead.resource)
        level = arrays.level_index(overhead.level or arrays.levels[-1])
        if np.isfinite(arrays.limits[arrays.ancestors[level + 1 :], resource]).any():
            raise InputError(f"{quote(overhead.resource)} is limited below its overhead's level")
        held = np.arange(len(tasks)) if overhead.tasks is None else tasks.numbers(overhead.tasks)
        amount = checks.amount(overhead.amount, "an overhead")
        return CheckedOverhead(resource, amount, np.unique(held).astype(np.int32), level)

    def restarts(self, leaves: Indices) -> int:
        return len(np.intersect1d(self._changed(leaves), self.problem.start))

    def evaluate(self, leaves: Indices) -> Score:
        """It shares no code with the search."""
        problem, instance, tree = self.problem, self._instance, self.problem.fixed.tree
        groups = {name: of_leaf[leaves] for name, of_leaf in problem.scopes.items()}
        deliveries, following = self._router.route(groups)
        demands = problem.fixed.demands.copy()
        demands[:, 0] += following
        is_new = np.isin(leaves, self._changed(leaves))
        for resource, amount, tasks, level in problem.charges:
            new_first = tasks[np.argsort(~is_new[tasks], kind="stable")]
            firsts = np.unique(tree.ancestors[level, leaves[new_first]], return_index=True)[1]
            demands[new_first[firsts], resource] += amount
        scored = evaluate(
            replace(instance, problem=replace(problem.fixed, demands=demands)), leaves
        )

        staying = np.zeros(tree.height + 1)
        for flow, parts in zip(problem.flows, deliveries, strict=True):
            within = [sum(p.rate_within(of[leaves]) for p in parts) for of in tree.ancestors]
            staying += flow.weight * np.array([flow.rate, *within])
        levels, costs = instance.arrays.levels, instance.arrays.costs
        crossing = np.maximum(-np.diff(staying), 0)
        traffic = crossing + list(scored.traffic_by_level.values())

        liable = rules.group_loads(tree, demands * is_new[:, None], leaves) > 0
        liable[: -tree.leaf_count, 0] = True
        loads = rules.group_loads(tree, demands, leaves) * liable / _TOLERANCE
        idle = self._idle(deliveries, leaves)
        return replace(
            scored,
            cost=float(scored.cost + crossing @ costs + staying[-1] * instance.arrays.leaf_cost),
            cost_by_level=FrozenMap(zip(levels, (traffic * costs).tolist(), strict=True)),
            traffic_by_level=FrozenMap(zip(levels, traffic.tolist(), strict=True)),
            violations=(
                *rules.overloads(instance, np.where(loads > tree.room, loads * _TOLERANCE, 0)),
                *self._unbalanced(leaves, is_new, following, idle),
                *self._past_allowance(leaves, is_new, demands[:, 0]),
                *self._misused(leaves, np.unique(leaves), is_new),
                *self._misfed(leaves, following, idle),
            ),
        )

    def _changed(self, leaves: Indices) -> Indices:
        moved = leaves != self.problem.start
        return np.setdiff1d(np.append(leaves[moved], self.problem.start[moved]), UNPINNED)

    def _idle(self, deliveries: list[list[Delivery]], leaves: Indices) -> Flags:
        """By task, whether it is a replica on a leaf where its pool receives nothing."""
        problem, idle = self.problem, np.zeros(len(self.problem.start), bool)
        for number, pool in enumerate(problem.pools):
            inflow = pool.inflow.copy()
            for flow, parts in zip(problem.flows, deliveries, strict=True):
                if flow.target == number:
                    inflow += sum(part.received for part in parts)
            where = leaves[pool.tasks]
            idle[pool.tasks] = np.bincount(where, inflow)[where] < IDLE_SHARE * pool.total_inflow
        return idle

    def _describe_leaf(self, leaf: int) -> str:
        return self._instance.describe_group(self.problem.fixed.tree.ancestors[-1, leaf])

    def _unbalanced(
        self, leaves: Indices, is_new: Flags, following: Floats, idle: Flags
    ) -> Iterator[str]:
        least, most, sizes = self.problem.least_load, self.problem.most_load, self.problem.sizes
        loads = np.bincount(leaves, sizes + following)
        busy = np.bincount(leaves, sizes * ~idle + following)
        for leaf in np.unique(leaves[is_new]):
            if loads[leaf] > most * _TOLERANCE or busy[leaf] * _TOLERANCE < least:
                load = loads[leaf] if loads[leaf] > most else busy[leaf]
                side = f"over {figure(most)}" if load > most else f"under {figure(least)}"
                yield f"{self._describe_leaf(leaf)} has a load of {figure(load)}, which is {side}"

    def _past_allowance(self, leaves: Indices, is_new: Flags, demands: Floats) -> Iterator[str]:
        if self.problem.allowances is None:
            return
        held, allowed = np.bincount(leaves, demands), np.bincount(leaves, self.problem.allowances)
        for leaf in np.unique(leaves[is_new]):
            if held[leaf] > (most := max(allowed[leaf], self.problem.least_allowance)) * _TOLERANCE:
                yield (
                    f"{self._describe_leaf(leaf)} has a demand of {figure(held[leaf])}, over its "
                    f"allowance of {figure(most)}"
                )

    def _misused(self, leaves: Indices, used: Indices, is_new: Flags) -> Iterator[str]:
        problem, levels = self.problem, self._instance.arrays.levels
        if not problem.least_leaves <= len(used) <= problem.most_leaves:
            wanted = f"{problem.least_leaves:,} to {problem.most_leaves:,}"
            yield f"it uses {plural(len(used), 'leaf')}, and not {wanted}"
        for level, least in problem.least_groups.items() if is_new.any() else ():
            if (count := len(np.unique(problem.fixed.tree.ancestors[level, used]))) < least:
                yield f"it uses {plural(count, 'group')} of the level {levels[level]}, not {least}"
        for first, second in problem.exclusive:
            both = np.intersect1d(leaves[first[is_new[first]]], leaves[second])
            crowded = np.bincount(leaves[np.union1d(first, second)], minlength=1) > 1
            for leaf in both[crowded[both]]:
                yield f"{self._describe_leaf(leaf)} holds tasks that exclude each other"

    def _misfed(self, leaves: Indices, following: Floats, idle: Flags) -> Iterator[str]:
        for pool in self.problem.pools:
            name = f"the replicas of {self._instance.tasks.describe(pool.tasks[0])}"
            where = leaves[pool.tasks]
            if (count := int(idle[pool.tasks].sum())) > pool.most_idle:
                yield f"of {name}, {count:,} would be idle"
            each = np.bincount(where, following[pool.tasks])[where] / np.bincount(where)[where]
            if each.max() > pool.most_demand * _TOLERANCE:
                yield f"of {name}, one would have a demand of {figure(each.max())}"
