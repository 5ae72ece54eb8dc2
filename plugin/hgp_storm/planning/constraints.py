"""What a topology's owner has asked of its placement."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
from pydantic import JsonValue

from hgp_core import InputError
from hgp_storm.model import Topology
from hgp_storm.model.conf import (
    FAVOURED,
    FIXED_HEAP,
    IMMOVABLE,
    MAX_HEAP,
    ONE_COMPONENT,
    ONE_EXECUTOR,
    RAS_CONSTRAINTS,
    SPREAD_COMPONENTS,
    STATE_MAY_BE_LOST,
    UNFAVOURED,
    is_true,
    listed_components,
    read_names,
)
from hgp_storm.model.spread import Spread, read_spread
from hgp_storm.planning.arrays import sum_by
from hgp_storm.planning.cluster import UNKNOWN, worker_of
from hgp_storm.planning.losses import given_name, harmed_by_restart
from hgp_storm.planning.needs import heap_mb
from hgp_storm.settings import PlanningSettings
from hgp_storm.wording import similar_name

# Every topology carries Storm's default, so that value says nothing of its owner's wishes.
_STORMS_MAX_HEAP_MB = 768


@dataclass(frozen=True)
class Constraints:
    frozen: dict[str, str]
    """The components whose workers must not restart, each with the reason."""

    clashes: frozenset[tuple[str, str]]
    """Sorted pairs of components that may not share a worker. One may clash with itself."""

    most_per_node: dict[str, int]
    spread: Spread
    max_heap_mb: float
    fixed_heap_mb: float
    """Infinite if Storm sizes each worker's heap to its executors."""

    favoured: frozenset[str]
    unfavoured: frozenset[str]


def read_constraints(topology: Topology, settings: PlanningSettings) -> Constraints:
    """Raises InputError for a value that cannot be understood, and so cannot be honoured."""
    conf, names = topology.conf, sorted({executor.component for executor in topology.executors})
    clashes, most_per_node = _resource_aware(conf.get(RAS_CONSTRAINTS))
    if is_true(conf.get(ONE_EXECUTOR)):
        clashes += combinations_with_replacement(names, 2)
    if is_true(conf.get(ONE_COMPONENT)):
        clashes += combinations(names, 2)
    most_per_node = (
        dict.fromkeys(read_names(conf.get(SPREAD_COMPONENTS), SPREAD_COMPONENTS), 1) | most_per_node
    )
    return Constraints(
        frozen=_frozen(topology, names),
        # As in Storm, these pass over a component that does not exist.
        clashes=frozenset((min(pair), max(pair)) for pair in clashes if set(pair) <= set(names)),
        most_per_node={name: most for name, most in most_per_node.items() if name in names},
        spread=read_spread(topology),
        max_heap_mb=_max_heap_mb(topology, settings),
        fixed_heap_mb=_fixed_heap_mb(topology),
        favoured=frozenset(map(str.lower, read_names(conf.get(FAVOURED), FAVOURED))),
        unfavoured=frozenset(map(str.lower, read_names(conf.get(UNFAVOURED), UNFAVOURED))),
    )


def clashing(constraints: Constraints, components: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The clashes among the executors of one worker, given by their components."""
    held = Counter(components)
    for first, second in sorted(constraints.clashes):
        if held[first] and held[second] > (first == second):
            yield first, second


def _frozen(topology: Topology, names: list[str]) -> dict[str, str]:
    frozen = harmed_by_restart(topology, _chosen(topology, STATE_MAY_BE_LOST, names))
    return frozen | dict.fromkeys(_chosen(topology, IMMOVABLE, names), "is marked immovable")


def _chosen(topology: Topology, key: str, names: list[str]) -> Collection[str]:
    components = sorted({*names, *(component.name for component in topology.components)})
    meant = {name: [name] for name in components}
    for component in components:
        if (given := given_name(component)) not in components:
            meant.setdefault(given, []).append(component)
    chosen = []
    for name in listed_components(topology.conf.get(key), key, names):
        # A slip of the pen must not leave the intended component unprotected.
        if name not in meant:
            similar = similar_name(name, meant)
            hint = f" (did you mean {similar!r}?)" if similar else ""
            raise InputError(f"{key} names {name!r}, which is not one of its components{hint}")
        chosen += meant[name]
    return chosen


def _resource_aware(given: JsonValue) -> tuple[list[tuple[str, str]], dict[str, int]]:
    """Storm has two forms: a list of incompatible pairs, and rules by component."""
    clashes: list[tuple[str, str]] = []
    most_per_node: dict[str, int] = {}
    if isinstance(given, list):
        for pair in (read_names(entry, f"each entry of {RAS_CONSTRAINTS}") for entry in given):
            if len(pair) < 2:
                raise InputError(f"each entry of {RAS_CONSTRAINTS} must name two components")
            clashes.append((pair[0], pair[1]))
    elif isinstance(given, dict):
        for name, rules in given.items():
            if not isinstance(rules, dict):
                raise InputError(f"{RAS_CONSTRAINTS} must give {name!r} a mapping of rules")
            others = read_names(rules.get("incompatibleComponents"), "incompatibleComponents")
            clashes += [(name, other) for other in others]
            if (most := rules.get("maxNodeCoLocationCnt")) is not None:
                if not str(most).isdecimal() or int(str(most)) < 1:
                    raise InputError(f"the maxNodeCoLocationCnt of {name!r} must be 1 or more")
                most_per_node[name] = min(int(str(most)), 2**31)
    elif given is not None:
        raise InputError(f"{RAS_CONSTRAINTS} must be a list or a mapping")
    return clashes, most_per_node


def _fixed_heap_mb(topology: Topology) -> float:
    given = topology.conf.get(FIXED_HEAP)
    if given is None:
        return math.inf
    if isinstance(given, bool) or not isinstance(given, int | float) or not given > 0:
        raise InputError(f"{FIXED_HEAP} must be a number above 0")
    return given


def _max_heap_mb(topology: Topology, settings: PlanningSettings) -> float:
    """No cap is taken to forbid the size of worker that the topology runs, or has asked for.

    Only ResourceAwareScheduler's does, since Nimbus would refuse a larger worker.
    """
    own = topology.conf.get(MAX_HEAP)
    cap = settings.max_worker_heap_mb
    if isinstance(own, int | float) and own != _STORMS_MAX_HEAP_MB and own > 0:
        cap = own
    cap = min(cap, _fixed_heap_mb(topology))
    need, worker = heap_mb(topology), worker_of(topology, topology.workers)
    placed = worker != UNKNOWN
    running = sum_by(worker[placed], need.by_executor(worker, worker)[placed], 1)
    alone = need.by_executor(*[np.arange(len(worker))] * 2)
    shared_out = need.own.sum() / max(topology.wanted_workers, len(topology.workers), 1)
    cap = max(cap, shared_out, running.max(), alone.max(initial=0))
    if topology.scheduling.is_resource_aware and isinstance(own, int | float):
        cap = min(cap, own)
    return float(cap)
