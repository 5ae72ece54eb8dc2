"""The checks in their order, from the connections to each topology."""

import json
import shlex
from collections.abc import Iterator

from hgp_core import HgpError
from hgp_storm.doctor import security
from hgp_storm.doctor.check import Check, Checks
from hgp_storm.doctor.connections import connections
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.jar.build import runs_hgp
from hgp_storm.link import ClusterLink
from hgp_storm.model import Measurement, Snapshot, Step, Topology
from hgp_storm.nimbus import Nimbus, TopologyGoneError
from hgp_storm.nimbus.client import MissingRightError
from hgp_storm.observing import conf
from hgp_storm.observing.observer import require_fresh
from hgp_storm.wording import plural

_WINDOW_SECS = 3.0
_SUPPORTED_STORMS = ("2.6.", "2.7.", "2.8.")
_DEFAULT_SCHEDULER = "org.apache.storm.scheduler.DefaultScheduler"
_FALLBACK_BY_SCHEDULER = {
    _DEFAULT_SCHEDULER: "default",
    "org.apache.storm.scheduler.resource.ResourceAwareScheduler": "resource-aware",
}


def examine(link: ClusterLink) -> Iterator[Check]:
    zookeeper_works = yield from _zookeeper(link)
    nimbus_works = yield from _nimbus(link)
    if not (zookeeper_works and nimbus_works and (yield from _scheduler(link))):
        return
    snapshot = link.observer().watch(_WINDOW_SECS)
    yield from _nodes(snapshot)
    yield from _connections(link, snapshot)
    yield from _closed_hosts(link, snapshot)
    for topology in snapshot.topologies:
        if unread := security.missing_read_right(link, topology):
            yield unread
            continue
        yield _topology(topology)
        yield from security.control_right(link, topology)
        if topology.steered and topology.measurement:
            yield _steering(topology, topology.measurement)
        elif topology.steering_barred:
            yield _unsteered(topology, topology.steering_barred)
    running = {topology.name for topology in snapshot.topologies}
    for name in sorted(set(link.settings.managed) - running):
        yield Check("warning", "Settings", f"`managed` names {name!r}, which is not running")
    yield from _daemons(link)


def _zookeeper(link: ClusterLink) -> Checks:
    session = link.store.session
    try:
        # Whoever may write in the root can replace `plans` with a node of their own.
        acl = [entry for path in ("", "plans") for entry in session.acl(path) or ()]
    except HgpError as error:
        remedy = "Check the section `zookeeper` of the settings."
        yield security.failed_connection("ZooKeeper", error, remedy)
        return False
    yield Check("ok", "ZooKeeper", f"answers at {', '.join(link.settings.zookeeper.servers)}")
    if any(entry.id.scheme == "world" and "ALL" in entry.acl_list for entry in acl):
        finding = f"anyone who reaches it may write under {session.root}, and so move any worker"
        remedy = (
            "On a shared ensemble, give hgp and its hook identities, under a new root: "
            "see docs/security.md."
        )
        yield Check("warning", "ZooKeeper", finding, remedy)
    return True


def _nimbus(link: ClusterLink) -> Checks:
    try:
        leader, storm_conf = link.nimbus.leader(), link.nimbus.cluster_conf()
    except HgpError as error:
        remedy = (
            "If Nimbus has only just started, try again. Else check the section `nimbus` of the "
            "settings."
        )
        yield security.failed_connection("Nimbus", error, remedy)
        yield from security.nimbus_clock(link, error)
        return False
    version = leader.storm_version
    yield Check("ok", "Nimbus", f"Storm {version} leads at {leader.host}:{leader.port}")
    yield from security.login(link)
    yield from security.hook_secret(storm_conf)
    if not version.startswith(_SUPPORTED_STORMS):
        yield Check("warning", "Nimbus", "hgp is made for Storm 2.6 to 2.8")
    scheduler = storm_conf.get("storm.scheduler") or _DEFAULT_SCHEDULER
    is_installed = runs_hgp(storm_conf)
    if not is_installed:
        yield Check("failed", "Scheduler", f"Nimbus runs {scheduler}", _how_to_replace(scheduler))
        yield _need_of_jar(link.nimbus)
    if not conf.has_hook(storm_conf):
        remedy = (
            "Once every supervisor has the jar, set "
            f"{conf.HOOKS_KEY}: {json.dumps([*conf.hooks(storm_conf), HOOK_CLASS])} "
            "in storm.yaml on every Nimbus, and restart Nimbus."
        )
        yield Check("warning", "Hook", "new topologies do not get it", remedy)
    return is_installed


def _how_to_replace(scheduler: str) -> str:
    install = "Build the jar with `hgp jar`, and follow what it prints"
    fallback = _FALLBACK_BY_SCHEDULER.get(scheduler, scheduler)
    return f'{install}, with hgp.scheduler.fallback: "{fallback}".'


def _need_of_jar(nimbus: Nimbus) -> Check:
    """For the removal of hgp, so it asks only Nimbus."""
    hooked, unread = [], []
    for topology in nimbus.topologies():
        try:
            if conf.has_hook(nimbus.conf(topology.id)):
                hooked.append(topology.name)
        except MissingRightError:
            unread.append(topology.name)
        except TopologyGoneError:
            pass
    if unread:
        hooked.append(f"perhaps {', '.join(unread)}, which hgp may not read")
    if not hooked:
        return Check("ok", "Jar", "no topology has the hook, so no worker needs it")
    finding = f"the workers of these topologies crash without it: {', '.join(hooked)}"
    remedy = 'Keep it on every supervisor, or see "Remove" in docs/installing.md.'
    return Check("warning", "Jar", finding, remedy)


def _scheduler(link: ClusterLink) -> Checks:
    remedy = (
        "If Nimbus has only just started, try again in a minute. Otherwise check that "
        "hgp.zookeeper.root in storm.yaml equals zookeeper.root in the settings, and look for "
        "HgpScheduler in nimbus.log."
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
    where = "one rack" if racks == 1 else f"{racks} racks"
    finding = f"{len(nodes)} in {where}, {agents} with an agent; {free} of {slots} slots free"
    if free > 0:
        yield Check("ok", "Nodes", finding)
    else:
        remedy = "Add spare supervisor.slots.ports: a used port adds seconds to a move's pause."
        yield Check("warning", "Nodes", finding, remedy)


def _connections(link: ClusterLink, snapshot: Snapshot) -> Iterator[Check]:
    if snapshot.nodes:
        yield connections(
            snapshot.nodes,
            link.store.session.connections_per_host(),
            len(link.settings.zookeeper.servers),
            shared_with_storm=not link.nimbus.cluster_conf().get("hgp.zookeeper.servers"),
        )


def _closed_hosts(link: ClusterLink, snapshot: Snapshot) -> Iterator[Check]:
    for cordon in link.store.cordons().values():
        remedy = f"`hgp uncordon {shlex.quote(cordon.host)}` lets it take workers again."
        yield Check("warning", f"Host {cordon.host}", f"is {cordon}", remedy)
    for node in (node for node in snapshot.nodes if node.blacklisted):
        remedy = (
            "Storm does that to a host that was away, until blacklist.scheduler.resume.time.secs "
            "have passed. `hgp cordon` and then `hgp uncordon` end it sooner."
        )
        yield Check("warning", f"Host {node.host}", "is blacklisted by Storm", remedy)


def _topology(topology: Topology) -> Check:
    subject = f"Topology {topology.name}"
    if not topology.hooked:
        finding = "has no hook, so its traffic can only be estimated"
        remedy = f"`hgp hook {shlex.quote(topology.name)}` adds it, and restarts every worker."
        return Check("warning", subject, finding, remedy)
    if topology.status != "active":
        return Check("ok", subject, f"is {topology.status}")
    if topology.measurement is None:
        remedy = (
            "If it has only just started, try again. Else see its worker.log: each supervisor "
            "needs hgp's jar in extlib/ and, with ACLs, the hook's secret file, mounted if "
            "workers run in containers. A topology "
            "submitted before the root or the secret files changed must be submitted again."
        )
        return Check("failed", subject, f"is not measured: {topology.unmeasured_because}", remedy)
    role = "may be moved" if topology.managed else "is only watched, as it has not opted in"
    workers = plural(len(topology.workers), "worker")
    return Check("ok", subject, f"reports from its {workers}, and {role}")


def _steering(topology: Topology, measured: Measurement) -> Check:
    fault = measured.steering_fault if measured.steerable else "a worker runs an older jar"
    if fault is None:
        return Check("ok", f"Acks of {topology.name}", "are steered")
    return _unsteered(topology, fault)


def _unsteered(topology: Topology, cause: str) -> Check:
    finding = f"go to Storm's random ackers, since {cause}"
    remedy = f"`hgp steer {shlex.quote(topology.name)}` sends new shares."
    return Check("warning", f"Acks of {topology.name}", finding, remedy)


def _daemons(link: ClusterLink) -> Iterator[Check]:
    store = link.store
    if reports := store.reports():
        running = ", ".join(f"{report.actor} ({report.authority})" for report in reports)
        yield Check("ok", "Daemon", running)
    else:
        yield Check("warning", "Daemon", "none is running", "`hgp daemon` starts a dry run.")
    if store.pause():
        yield Check("warning", "Daemon", "moves are paused", "`hgp resume` allows them again.")
    for fault in store.unreadable():
        yield Check("failed", "ZooKeeper", str(fault), "`hgp resume` sets it aside.")
    if store.move_lock.holder() is None:
        for move in (m for m in store.unfinished_moves() if m.step is not Step.VERIFY):
            finding = f"{move.actor} left {move.topology_name} at the step {move.step}"
            yield Check("failed", "Move", finding, "`hgp resume` finishes or undoes it.")
