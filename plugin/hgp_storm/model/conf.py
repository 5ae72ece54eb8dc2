"""The keys of a topology's configuration that a snapshot keeps, and the forms of their values."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

from pydantic import JsonValue

from hgp_core import InputError
from hgp_storm.model.jvm_options import fixed_heap_mb, fixed_ports
from hgp_storm.model.topology import Topology

IMMOVABLE = "topology.hgp.immovable"
STATE_MAY_BE_LOST = "topology.hgp.state.may.be.lost"
STEER_ACKS = "topology.hgp.steer.acks"
NO_LOAD_AWARE = "topology.disable.loadaware.messaging"
WIDEN_ABOVE = "topology.localityaware.higher.bound"
BATCH_SIZE = "topology.producer.batch.size"
MAX_SPOUT_PENDING = "topology.max.spout.pending"
MAX_HEAP = "topology.worker.max.heap.size.mb"
FIXED_HEAP = "topology.hgp.worker.heap.mb"
CPU_CAP = "topology.hgp.worker.cpu.cap"
FIXED_PORTS = "topology.hgp.worker.fixed.ports"
MAX_WORKERS_PER_NODE = "topology.hgp.max.workers.per.node"
MIN_RACKS = "topology.hgp.min.racks"
RAS_CONSTRAINTS = "topology.ras.constraints"
SPREAD_COMPONENTS = "topology.spread.components"
ONE_EXECUTOR = "topology.ras.one.executor.per.worker"
ONE_COMPONENT = "topology.ras.one.component.per.worker"
FAVOURED = "topology.scheduler.favored.nodes"
UNFAVOURED = "topology.scheduler.unfavored.nodes"

_KEYS = frozenset({
    IMMOVABLE, STATE_MAY_BE_LOST, NO_LOAD_AWARE, MAX_HEAP, FIXED_HEAP, FIXED_PORTS,
    MAX_WORKERS_PER_NODE, MIN_RACKS, RAS_CONSTRAINTS, SPREAD_COMPONENTS, ONE_EXECUTOR,
    ONE_COMPONENT, FAVOURED, UNFAVOURED, WIDEN_ABOVE, BATCH_SIZE, STEER_ACKS, MAX_SPOUT_PENDING,
    CPU_CAP,
})  # fmt: skip

WORKER_LIMITS = frozenset({FIXED_HEAP, CPU_CAP})
_CAPPING_PLUGINS = ("CgroupManager", "DockerManager", "RuncLibContainerManager")

Conf = Mapping[str, JsonValue]


def bears_on_placement(conf_key: str) -> bool:
    """Whether a snapshot keeps this key of a topology's configuration. Others may hold secrets."""
    return conf_key in _KEYS


def with_implied_keys(conf: Conf, component_conf: Mapping[str, Conf]) -> Conf:
    """Adds what components say of themselves, and the heap, CPU and ports that a worker gets.

    Neither source can go into a snapshot as it is, since both may hold secrets.
    """
    whole = dict(conf)
    for key in (IMMOVABLE, STATE_MAY_BE_LOST):
        if marks := {name: own[key] for name, own in component_conf.items() if key in own}:
            # An unreadable value is left as it is, so that the topology is declined for it.
            with suppress(InputError):
                whole[key] = _with_marks(
                    key, listed_components(conf.get(key), key, component_conf), marks
                )
    whole = worker_limits([conf]) | whole
    if whole.get(FIXED_PORTS) is None and (ports := fixed_ports(conf)):
        whole[FIXED_PORTS] = [*sorted(ports)]
    return whole


def worker_limits(launch_confs: Collection[Conf]) -> dict[str, JsonValue]:
    """The tightest heap and CPU cap that supervisors with these configurations give a worker."""
    limits: dict[str, JsonValue] = {}
    if heaps_mb := [mb for mb in map(fixed_heap_mb, launch_confs) if mb]:
        limits[FIXED_HEAP] = min(heaps_mb)
    if caps := [cap for cap in map(_cpu_cap, launch_confs) if cap]:
        limits[CPU_CAP] = any(cap is True for cap in caps) or min(caps)
    return limits


def _cpu_cap(conf: Conf) -> bool | float:
    """True if a worker's CPU is the sum of its executors' requests, or else its percentage."""
    plugin = str(conf.get("storm.resource.isolation.plugin")).rpartition(".")[2]
    if not (
        is_true(conf.get("storm.resource.isolation.plugin.enable")) and plugin in _CAPPING_PLUGINS
    ):
        return False
    fixed = conf.get("storm.worker.cgroup.cpu.limit") if plugin == "CgroupManager" else None
    return fixed if isinstance(fixed, int | float) and 0 < fixed < 1e9 else True


def _with_marks(key: str, named: Iterable[str], marks: Conf) -> JsonValue:
    """Where a mark is unclear, or at odds with the topology's list, the component stays put."""
    if key == IMMOVABLE:
        return [*sorted({*named, *(name for name in marks if not is_false(marks[name]))})]
    return [name for name in sorted({*named, *marks}) if is_true(marks.get(name, True))]


def is_load_aware(topology: Topology) -> bool:
    """Whether its shuffles prefer near receivers."""
    return not is_true(topology.conf.get(NO_LOAD_AWARE))


def batch_size(topology: Topology) -> int:
    """How many tuples Storm gathers for an executor before it hands them over."""
    size = topology.conf.get(BATCH_SIZE)
    return int(size) if isinstance(size, int | float) and 1 < size < 2**31 else 1


def allows_steering(topology: Topology) -> bool:
    """An owner who has set the key to anything but true is taken to have opted out."""
    value = topology.conf.get(STEER_ACKS)
    return value is None or is_true(value)


def is_true(value: JsonValue) -> bool:
    return str(value).strip().lower() == "true"


def is_false(value: JsonValue) -> bool:
    return str(value).strip().lower() == "false"


def listed_components(value: JsonValue, key: str, names: Collection[str]) -> Collection[str]:
    """The components that one of hgp's own keys names. `true` names them all."""
    if is_true(value):
        return names
    if is_false(value):
        return ()
    if isinstance(value, str) and value not in names:
        return [name.strip() for name in value.split(",") if name.strip()]
    return read_names(value, key)


def read_names(value: JsonValue, key: str) -> list[str]:
    listed = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(listed, list) or not all(isinstance(name, str | int) for name in listed):
        raise InputError(f"{key} must be a list of names")
    return [str(name) for name in listed]
