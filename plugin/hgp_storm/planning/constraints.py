"""What a topology's owner has asked of its placement."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

from pydantic import JsonValue

from hgp_core import InputError
from hgp_storm.model import Topology
from hgp_storm.planning.losses import given_name, harmed_by_restart
from hgp_storm.settings import PlanningSettings

IMMOVABLE = "topology.hgp.immovable"
STATE_MAY_BE_LOST = "topology.hgp.state.may.be.lost"
NO_LOAD_AWARE = "topology.disable.loadaware.messaging"
_MAX_HEAP = "topology.worker.max.heap.size.mb"
FIXED_HEAP = "topology.hgp.worker.heap.mb"
_CONSTRAINTS = "topology.ras.constraints"
_SPREAD = "topology.spread.components"
_ONE_EXECUTOR = "topology.ras.one.executor.per.worker"
_ONE_COMPONENT = "topology.ras.one.component.per.worker"
_FAVOURED = "topology.scheduler.favored.nodes"
_UNFAVOURED = "topology.scheduler.unfavored.nodes"

_KEYS = frozenset({
    IMMOVABLE, STATE_MAY_BE_LOST, NO_LOAD_AWARE, _MAX_HEAP, FIXED_HEAP, _CONSTRAINTS, _SPREAD,
    _ONE_EXECUTOR, _ONE_COMPONENT, _FAVOURED, _UNFAVOURED,
})  # fmt: skip

# Every topology carries Storm's default, so that value says nothing of its owner's wishes.
_STORMS_MAX_HEAP_MB = 768

# In the order of a worker's command line, where the last -Xmx wins.
_JVM_OPTIONS = "worker.childopts", "topology.worker.childopts", "topology.worker.gc.childopts"
_XMX = re.compile(r"(?:-Xmx|-XX:MaxHeapSize=)(%HEAP-MEM%|\d{1,18})([kmgt]?)", re.IGNORECASE)
_UNIT_MB = {"": 2**-20, "k": 2**-10, "m": 1, "g": 2**10, "t": 2**20}

Conf = Mapping[str, JsonValue]


def bears_on_placement(conf_key: str) -> bool:
    """Whether a snapshot keeps this key of a topology's configuration. Others may hold secrets."""
    return conf_key in _KEYS


def with_implied_keys(conf: Conf, component_conf: Mapping[str, Conf]) -> Conf:
    """Adds what components say of themselves, and the heap that the JVM's options fix.

    Neither source can go into a snapshot as it is, since both may hold secrets.
    """
    whole = dict(conf)
    for key in (IMMOVABLE, STATE_MAY_BE_LOST):
        if marks := {name: own[key] for name, own in component_conf.items() if key in own}:
            # An unreadable value is left as it is, so that the topology is declined for it.
            with suppress(InputError):
                whole[key] = _with_marks(key, _listed(conf.get(key), key, component_conf), marks)
    sizes = _XMX.findall(" ".join(str(conf.get(key)) for key in _JVM_OPTIONS))
    if sizes and sizes[-1][0].isdecimal():
        whole.setdefault(FIXED_HEAP, int(sizes[-1][0]) * _UNIT_MB[sizes[-1][1].lower()])
    return whole


def _with_marks(key: str, named: Iterable[str], marks: Conf) -> JsonValue:
    """Where a mark is unclear, or at odds with the topology's list, the component stays put."""
    if key == IMMOVABLE:
        return [*sorted({*named, *(name for name in marks if not _is_false(marks[name]))})]
    return [name for name in sorted({*named, *marks}) if is_true(marks.get(name, True))]


@dataclass(frozen=True)
class Constraints:
    frozen: dict[str, str]
    """The components whose workers must not restart, each with the reason."""

    clashes: frozenset[tuple[str, str]]
    """Sorted pairs of components that may not share a worker. One may clash with itself."""

    most_per_node: dict[str, int]
    max_heap_mb: float
    fixed_heap_mb: float
    """Infinite if Storm sizes each worker's heap to its executors."""

    favoured: frozenset[str]
    unfavoured: frozenset[str]


def read_constraints(topology: Topology, settings: PlanningSettings) -> Constraints:
    """Raises InputError for a value that cannot be understood, and so cannot be honoured."""
    conf, names = topology.conf, sorted({executor.component for executor in topology.executors})
    clashes, most_per_node = _resource_aware(conf.get(_CONSTRAINTS))
    if is_true(conf.get(_ONE_EXECUTOR)):
        clashes += combinations_with_replacement(names, 2)
    if is_true(conf.get(_ONE_COMPONENT)):
        clashes += combinations(names, 2)
    most_per_node = dict.fromkeys(_names(conf.get(_SPREAD), _SPREAD), 1) | most_per_node
    return Constraints(
        frozen=_frozen(topology, names),
        # As in Storm, these pass over a component that does not exist.
        clashes=frozenset((min(pair), max(pair)) for pair in clashes if set(pair) <= set(names)),
        most_per_node={name: most for name, most in most_per_node.items() if name in names},
        max_heap_mb=_max_heap_mb(topology, settings),
        fixed_heap_mb=_fixed_heap_mb(topology),
        favoured=frozenset(map(str.lower, _names(conf.get(_FAVOURED), _FAVOURED))),
        unfavoured=frozenset(map(str.lower, _names(conf.get(_UNFAVOURED), _UNFAVOURED))),
    )


def clashing(constraints: Constraints, components: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The clashes among the executors of one worker, given by their components."""
    held = Counter(components)
    for first, second in sorted(constraints.clashes):
        if held[first] and held[second] > (first == second):
            yield first, second


def is_load_aware(topology: Topology) -> bool:
    """Whether its shuffles prefer near receivers."""
    return not is_true(topology.conf.get(NO_LOAD_AWARE))


def is_true(value: JsonValue) -> bool:
    return str(value).strip().lower() == "true"


def _is_false(value: JsonValue) -> bool:
    return str(value).strip().lower() == "false"


def _frozen(topology: Topology, names: list[str]) -> dict[str, str]:
    frozen = harmed_by_restart(topology, _chosen(topology, STATE_MAY_BE_LOST, names))
    return frozen | dict.fromkeys(_chosen(topology, IMMOVABLE, names), "is marked immovable")


def _listed(value: JsonValue, key: str, names: Collection[str]) -> Collection[str]:
    """The components that one of hgp's own keys names. `true` names them all."""
    if is_true(value):
        return names
    if _is_false(value):
        return ()
    if isinstance(value, str) and value not in names:
        return [name.strip() for name in value.split(",") if name.strip()]
    return _names(value, key)


def _chosen(topology: Topology, key: str, names: list[str]) -> Collection[str]:
    components = sorted({*names, *(component.name for component in topology.components)})
    meant = {name: [name] for name in components}
    for component in components:
        if (given := given_name(component)) not in components:
            meant.setdefault(given, []).append(component)
    chosen = []
    for name in _listed(topology.conf.get(key), key, names):
        # A slip of the pen must not leave the intended component unprotected.
        if name not in meant:
            similar = difflib.get_close_matches(name.lower(), meant, n=1)
            hint = f" (did you mean {similar[0]!r}?)" if similar else ""
            raise InputError(f"{key} names {name!r}, which is not one of its components{hint}")
        chosen += meant[name]
    return chosen


def _names(value: JsonValue, key: str) -> list[str]:
    listed = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(listed, list) or not all(isinstance(name, str | int) for name in listed):
        raise InputError(f"{key} must be a list of names")
    return [str(name) for name in listed]


def _resource_aware(given: JsonValue) -> tuple[list[tuple[str, str]], dict[str, int]]:
    """Storm has two forms: a list of incompatible pairs, and rules by component."""
    clashes: list[tuple[str, str]] = []
    most_per_node: dict[str, int] = {}
    if isinstance(given, list):
        for pair in (_names(entry, f"each entry of {_CONSTRAINTS}") for entry in given):
            if len(pair) < 2:
                raise InputError(f"each entry of {_CONSTRAINTS} must name two components")
            clashes.append((pair[0], pair[1]))
    elif isinstance(given, dict):
        for name, rules in given.items():
            if not isinstance(rules, dict):
                raise InputError(f"{_CONSTRAINTS} must give {name!r} a mapping of rules")
            others = _names(rules.get("incompatibleComponents"), "incompatibleComponents")
            clashes += [(name, other) for other in others]
            if (most := rules.get("maxNodeCoLocationCnt")) is not None:
                if not str(most).isdecimal() or int(str(most)) < 1:
                    raise InputError(f"the maxNodeCoLocationCnt of {name!r} must be 1 or more")
                most_per_node[name] = min(int(str(most)), 2**31)
    elif given is not None:
        raise InputError(f"{_CONSTRAINTS} must be a list or a mapping")
    return clashes, most_per_node


def _fixed_heap_mb(topology: Topology) -> float:
    given = topology.conf.get(FIXED_HEAP)
    if given is None:
        return math.inf
    if isinstance(given, bool) or not isinstance(given, int | float) or not given > 0:
        raise InputError(f"{FIXED_HEAP} must be a number above 0")
    return given


def _max_heap_mb(topology: Topology, settings: PlanningSettings) -> float:
    """No cap is taken to forbid the size of worker that the topology runs, or has asked for."""
    own = topology.conf.get(_MAX_HEAP)
    cap = settings.max_worker_heap_mb
    if isinstance(own, int | float) and own != _STORMS_MAX_HEAP_MB and own > 0:
        cap = own
    cap = min(cap, _fixed_heap_mb(topology))
    heap_mb = {executor.first_task: executor.heap_mb for executor in topology.executors}
    running = [sum(heap_mb[task] for task in worker.executors) for worker in topology.workers]
    shared_out = sum(heap_mb.values()) / max(topology.requested_workers, len(running), 1)
    return max(cap, shared_out, *running, *heap_mb.values())
