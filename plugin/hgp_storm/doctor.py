"""Checks of an installation, each with its remedy. They change nothing."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Literal

from hgp_core.errors import HgpError
from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS
from hgp_storm.link import Link
from hgp_storm.model import Snapshot, Step, Topology
from hgp_storm.observing import conf
from hgp_storm.observing.observer import require_fresh

_WINDOW_SECS = 3.0
_SUPPORTED_STORMS = ("2.6.", "2.7.", "2.8.")
_INSTALL = "Build the jar with `hgp jar`, and follow what it prints."


@dataclass(frozen=True)
class Check:
    result: Literal["ok", "warning", "failed"]
    subject: str
    finding: str
    remedy: str | None = None


Checks = Generator[Check, None, bool]
"""Returns whether the checks that build on these can be made."""


def examine(link: Link) -> Iterator[Check]:
    zookeeper_works = yield from _zookeeper(link)
    nimbus_works = yield from _nimbus(link)
    if not (zookeeper_works and nimbus_works and (yield from _scheduler(link))):
        return
    snapshot = link.observer().watch(_WINDOW_SECS)
    yield from _nodes(snapshot)
    for topology in snapshot.topologies:
        yield _topology(topology)
    running = {topology.name for topology in snapshot.topologies}
    for name in sorted(set(link.settings.managed) - running):
        yield Check("warning", "Settings", f"`managed` names {name!r}, which is not running")
    yield from _daemons(link)


def _zookeeper(link: Link) -> Checks:
    session = link.store.session
    try:
        acl = session.acl("plans")
    except HgpError as error:
        remedy = "Check the section `zookeeper` of the settings. Kerberos is not supported."
        yield Check("failed", "ZooKeeper", str(error), remedy)
        return False
    yield Check("ok", "ZooKeeper", f"answers at {', '.join(link.settings.zookeeper.servers)}")
    if any(entry.id.scheme == "world" and "ALL" in entry.acl_list for entry in acl or ()):
        yield Check(
            "warning",
            "ZooKeeper",
            f"anyone who reaches it may write under {session.root}, and so move any worker",
            "On a shared ensemble, give hgp and its hook identities (zookeeper.secret_file).",
        )
    return True


def _nimbus(link: Link) -> Checks:
    try:
        leader, storm_conf = link.nimbus.leader(), link.nimbus.cluster_conf()
    except HgpError as error:
        remedy = "Check the section `nimbus` of the settings. Kerberos is not supported."
        yield Check("failed", "Nimbus", str(error), remedy)
        return False
    version = leader.storm_version
    yield Check("ok", "Nimbus", f"Storm {version} leads at {leader.host}:{leader.port}")
    if not version.startswith(_SUPPORTED_STORMS):
        yield Check("warning", "Nimbus", "hgp is made for Storm 2.6 to 2.8")
    if not conf.has_hook(storm_conf):
        remedy = f'Add {conf.HOOKS_KEY}: ["{HOOK_CLASS}"] to storm.yaml on Nimbus.'
        yield Check("warning", "Hook", "new topologies do not get it", remedy)
    scheduler = storm_conf.get("storm.scheduler")
    if scheduler != SCHEDULER_CLASS:
        yield Check("failed", "Scheduler", f"Nimbus runs {scheduler or 'the default'}", _INSTALL)
    return scheduler == SCHEDULER_CLASS


def _scheduler(link: Link) -> Checks:
    remedy = (
        "hgp.zookeeper.root in storm.yaml must equal zookeeper.root in the settings. If it does, "
        "look for HgpScheduler in nimbus.log."
    )
    try:
        if cluster := link.store.cluster():
            require_fresh(cluster, link.clock.time())
            yield Check("ok", "Scheduler", f"runs on {cluster.nimbus}, and publishes the cluster")
            return True
        finding = f"has published nothing under {link.store.session.root}"
    except HgpError as error:
        finding = str(error)
    yield Check("failed", "Scheduler", finding, remedy)
    return False


def _nodes(snapshot: Snapshot) -> Iterator[Check]:
    nodes = snapshot.nodes
    slots = sum(len(supervisor.ports) for node in nodes for supervisor in node.supervisors)
    free = slots - sum(len(topology.workers) for topology in snapshot.topologies)
    racks, agents = len({node.rack for node in nodes}), sum(bool(node.hardware) for node in nodes)
    finding = f"{len(nodes)} in {racks} racks, {agents} with an agent; {free} of {slots} slots free"
    if free > 0:
        yield Check("ok", "Nodes", finding)
    else:
        remedy = "Add spare supervisor.slots.ports: a move onto a used port pauses 35 s longer."
        yield Check("warning", "Nodes", finding, remedy)


def _topology(topology: Topology) -> Check:
    subject = f"Topology {topology.name}"
    if not topology.hooked:
        finding = "has no hook, so its traffic can only be estimated"
        return Check("warning", subject, finding, "`hgp hook TOPOLOGY` adds it.")
    if topology.status != "active":
        return Check("ok", subject, f"is {topology.status}")
    if topology.measurement is None:
        remedy = (
            "If it has only just started, try again. Else see its worker.log: each supervisor "
            "needs hgp's jar in extlib/ and, with ACLs, the hook's secret file."
        )
        return Check("failed", subject, f"is not measured: {topology.unmeasured_because}", remedy)
    role = "may be moved" if topology.managed else "is only watched, as it has not opted in"
    return Check("ok", subject, f"reports from all {len(topology.workers)} workers, and {role}")


def _daemons(link: Link) -> Iterator[Check]:
    store = link.store
    if reports := store.reports():
        running = ", ".join(f"{report.actor} ({report.authority})" for report in reports)
        yield Check("ok", "Daemon", running)
    else:
        yield Check("warning", "Daemon", "none is running", "`hgp daemon` starts a dry run.")
    if store.pause():
        yield Check("warning", "Daemon", "moves are paused", "`hgp resume` allows them again.")
    if store.move_lock.holder() is None:
        for move in (m for m in store.unfinished_moves() if m.step is not Step.VERIFY):
            finding = f"{move.actor} left {move.topology_name} at the step {move.step}"
            yield Check("failed", "Move", finding, "`hgp resume` finishes or undoes it.")
