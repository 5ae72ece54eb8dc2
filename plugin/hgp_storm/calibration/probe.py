"""The probe topology's life: submitted, placed, watched, and removed whatever happens.

A supervisor of Storm 2.8.3 halts if a slot's assignment changes while it still downloads the
topology (`AsyncLocalizer.releaseSlotFor` lets a `NoSuchFileException` through). So the probe is
moved or removed only once all its workers run.
"""

import contextlib
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from hgp_core import HgpError
from hgp_storm.calibration.result import Calibration, conclude
from hgp_storm.calibration.routes import ROUTES, ProbePath, ProbeSlots, find_probe_slots
from hgp_storm.errors import ZooKeeperError
from hgp_storm.jar import HOOK_CLASS, ToolError, build_jar, find_storm
from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout, Slot, Worker, by_slot
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.observing.observer import published_cluster, require_fresh
from hgp_storm.store import Order, Sample, TopologyState
from hgp_storm.submit import submit_java

NAME_PREFIX = "hgp-calibration-"

_TURN_SECS = 2.0
_POLL_SECS = 0.2
_WARM_UP_SHARE = 0.5
# Within a worker a tuple is so cheap that it takes many to show on the CPU clock.
_LOCAL_RATE, _REMOTE_RATE = 1_000_000, 100_000
_MAX_BYTES_A_SECOND = 20_000_000
_ABANDONED_AFTER_SECS = 3600
_UNSTOPPABLE_SECS = 60

T = TypeVar("T")
Progress = Callable[[str], None]


def calibrate(link: ClusterLink, seconds: float, tuple_bytes: int, report: Progress) -> Calibration:
    """Measure for `seconds`, after half as long again for the JVMs to warm up."""
    _remove_abandoned(link, report)
    cluster = published_cluster(link.store)
    require_fresh(cluster, link.clock.time())
    probe_slots = find_probe_slots(cluster, link.store.hardware())
    conf = _conf(probe_slots, seconds, tuple_bytes)
    with _submitted(link, probe_slots, conf, report) as name:
        state = _await(link, "the probe to start; see its log", lambda: _running(link, name))
        sinks = {e.first_task: r for e in state.executors for r in ROUTES if r == e.component}
        layout = _layout(state, probe_slots, sinks)
        report(f"Starting its workers on {', '.join(sorted(set(probe_slots.hosts.values())))}")
        _place(link, state, layout)
        _await(
            link,
            "the probe's tuples; see its workers' logs",
            lambda: _flows(link, state, layout, sinks),
        )
        report(f"Warming up for {_WARM_UP_SHARE * seconds:g} s, then measuring for {seconds:g} s")
        link.clock.sleep(_WARM_UP_SHARE * seconds)
        samples = _watch(link, state.id, layout, seconds)
    return conclude(probe_slots, samples, sinks, tuple_bytes, link.settings.costs)


def _conf(probe_slots: ProbeSlots, seconds: float, tuple_bytes: int) -> dict[str, Any]:
    remote_rate = min(_REMOTE_RATE, _MAX_BYTES_A_SECOND // tuple_bytes)
    local_rate = remote_rate * _LOCAL_RATE // _REMOTE_RATE
    source = probe_slots.slots["same_core"]
    return {
        "hgp.probe.rates": {
            route: local_rate if slot == source else remote_rate
            for route, slot in probe_slots.slots.items()
        },
        "hgp.probe.tuple.bytes": tuple_bytes,
        "hgp.probe.turn.secs": _TURN_SECS,
        "hgp.probe.life.secs": 2 * seconds + 300,
        "hgp.hook.report.secs": _TURN_SECS / 4,
        "topology.auto.task.hooks": [HOOK_CLASS],
        "topology.hgp.managed": False,
        # One worker is the least to throw away when the order places the real ones.
        "topology.workers": 1,
        "topology.acker.executors": 0,
        "topology.debug": False,
        # Spinning while idle, or while held back, would be charged to the tuples.
        "topology.bolt.wait.progressive.level2.count": 0,
        "topology.backpressure.wait.progressive.level2.count": 0,
        "topology.executor.receive.buffer.size": 8192,
    }


@contextlib.contextmanager
def _submitted(
    link: ClusterLink, probe_slots: ProbeSlots, conf: dict[str, Any], report: Progress
) -> Iterator[str]:
    jar = build_jar(find_storm(link.nimbus.leader().storm_version, report), report)
    name = NAME_PREFIX + secrets.token_hex(3)
    link.clock.sleep(0)
    report(f"Submitting the probe {name}")
    try:
        try:
            submit_java(link.nimbus, jar, "hgp.probe.Probe", [name, *probe_slots.slots], conf=conf)
        except ToolError:
            # Ctrl-C ends the submitter too, while Nimbus may still be taking the topology in.
            link.clock.sleep_regardless(2)
            link.clock.sleep(0)
            raise
        yield name
    finally:
        _remove(link, name, report)


def _remove(link: ClusterLink, name: str, report: Progress) -> None:
    def is_gone() -> bool:
        return all(topology.name != name for topology in link.nimbus.topologies())

    try:
        if is_gone():
            return
        report(f"Removing the probe {name}")
        with contextlib.suppress(HgpError):
            _await(link, "its workers", lambda: _running(link, name), _UNSTOPPABLE_SECS)
        link.nimbus.kill(name)
        _await(link, "Nimbus to remove the probe", is_gone, _UNSTOPPABLE_SECS)
    except TopologyGoneError:
        pass
    except HgpError as error:
        report(f"{str(error).rstrip('.')}. Remove the probe with `storm kill {name}`.")


def _remove_abandoned(link: ClusterLink, report: Progress) -> None:
    for topology in link.nimbus.topologies():
        if topology.name.startswith(NAME_PREFIX) and topology.uptime_secs > _ABANDONED_AFTER_SECS:
            _remove(link, topology.name, report)


def _running(link: ClusterLink, name: str) -> TopologyState | None:
    """The probe, if each worker that it is assigned has reported."""
    for state in published_cluster(link.store).topologies:
        if state.name == name and state.workers:
            samples = link.store.samples(state.id)[0]
            if all(any(sample.describes(w) for sample in samples) for w in state.workers):
                return state
    return None


def _layout(state: TopologyState, probe_slots: ProbeSlots, sinks: dict[int, ProbePath]) -> Layout:
    executors: dict[Slot, list[int]] = defaultdict(list)
    for first_task in sorted(executor.first_task for executor in state.executors):
        executors[probe_slots.slots[sinks.get(first_task, "same_core")]].append(first_task)
    return tuple(
        Worker(supervisor=supervisor, port=port, executors=tuple(tasks))
        for (supervisor, port), tasks in executors.items()
    )


def _place(link: ClusterLink, state: TopologyState, layout: Layout) -> None:
    store = link.store
    lease = _await(link, "a move to end", lambda: store.move_lock.try_take(link.actor))
    try:
        order = Order(
            id=secrets.token_hex(8),
            topology_id=state.id,
            when="now",
            expires_ms=round(1000 * (link.clock.time() + link.settings.moving.start_timeout_secs)),
            requested_workers=state.requested_workers,
            before=state.workers,
            after=layout,
        )
        store.place_order(lease, order)
        # Were this cut short, the probe might be removed just as the order takes effect.
        _await(
            link, "the scheduler to place the probe", lambda: _shows(link, order), _UNSTOPPABLE_SECS
        )
    finally:
        with contextlib.suppress(ZooKeeperError):
            store.withdraw_order(lease, state.id)
        store.move_lock.release()


def _shows(link: ClusterLink, order: Order) -> bool:
    receipt = link.store.receipt(order.topology_id)
    if receipt and receipt.order_id == order.id and receipt.result == "refused":
        raise HgpError(f"the scheduler would not place the probe: {receipt.reason}")
    state = published_cluster(link.store).topology(order.topology_id)
    return state is not None and by_slot(state.workers) == by_slot(order.after)


def _samples(link: ClusterLink, topology_id: str, layout: Layout) -> list[Sample]:
    return [s for s in link.store.samples(topology_id)[0] if any(map(s.describes, layout))]


def _flows(
    link: ClusterLink, state: TopologyState, layout: Layout, sinks: dict[int, ProbePath]
) -> bool:
    samples = _samples(link, state.id, layout)
    return sinks.keys() <= {e.first_task for s in samples for e in s.executors if e.executed}


def _watch(link: ClusterLink, topology_id: str, layout: Layout, seconds: float) -> list[Sample]:
    seen: dict[object, Sample] = {}
    deadline = link.clock.monotonic() + seconds
    while link.clock.monotonic() < deadline:
        seen |= {(s.process, s.uptime_ms): s for s in _samples(link, topology_id, layout)}
        link.clock.sleep(_POLL_SECS)
    return list(seen.values())


def _await(
    link: ClusterLink, what: str, found: Callable[[], T | None], unstoppable_secs: float = 0
) -> T:
    seconds = unstoppable_secs or link.settings.moving.start_timeout_secs
    sleep = link.clock.sleep_regardless if unstoppable_secs else link.clock.sleep
    deadline = link.clock.monotonic() + seconds
    while not (result := found()):
        if link.clock.monotonic() > deadline:
            raise HgpError(f"waited {seconds:g} s in vain for {what}")
        sleep(_POLL_SECS)
    return result
