"""The doctor's advice before hgp's scheduler is installed, and after it is removed."""

from types import SimpleNamespace

import pytest
from kazoo.security import OPEN_ACL_UNSAFE, make_digest_acl

from hgp_storm.doctor import examine
from hgp_storm.doctor.connections import connections
from hgp_storm.doctor.security import nimbus_clock
from hgp_storm.errors import NimbusError
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.nimbus.views import Leader
from hgp_storm.observing.conf import HOOKS_KEY
from hgp_storm.sasl.kerberos_errors import TicketRejectedError
from hgp_storm.settings import Settings, ZooKeeperSettings
from hgp_storm.store import Store


class StockNimbus:
    """`hooks` is by topology. One with None ends while the doctor looks."""

    def __init__(self, storm_conf, hooks):
        self._storm_conf, self._hooks = storm_conf, hooks

    def leader(self):
        return Leader("nimbus", 6627, "2.8.3")

    def user(self):
        return None

    def cluster_conf(self):
        return self._storm_conf

    def topologies(self):
        return [SimpleNamespace(id=name, name=name) for name in self._hooks]

    def conf(self, topology_id):
        if self._hooks[topology_id] is None:
            raise TopologyGoneError(topology_id)
        return {HOOKS_KEY: self._hooks[topology_id]}


def checks_by_subject(storm_conf, acls=None, **hooks):
    """The last check of each subject."""
    store = SimpleNamespace(session=SimpleNamespace(root="/hgp", acl=(acls or {}).get))
    link = SimpleNamespace(settings=Settings(), store=store, nimbus=StockNimbus(storm_conf, hooks))
    return {check.subject: check for check in examine(link)}


@pytest.mark.parametrize(
    ("scheduler", "advice"),
    [
        (None, 'fallback: "default"'),
        ("org.apache.storm.scheduler.DefaultScheduler", 'fallback: "default"'),
        ("org.apache.storm.scheduler.resource.ResourceAwareScheduler", '"resource-aware"'),
        (
            "org.apache.storm.scheduler.IsolationScheduler",
            '"org.apache.storm.scheduler.IsolationScheduler"',
        ),
    ],
)
def test_the_fallback_advised_is_the_scheduler_that_runs(scheduler, advice):
    check = checks_by_subject({"storm.scheduler": scheduler})["Scheduler"]
    assert check.result == "failed"
    assert advice in check.remedy


@pytest.mark.parametrize(
    ("open_nodes", "result"), [([], "ok"), ([""], "warning"), (["plans"], "warning")]
)
def test_plans_are_safe_only_under_a_root_that_is_closed_too(open_nodes, result):
    closed = dict.fromkeys(["", "plans"], (make_digest_acl("hgp", "secret", all=True),))
    acls = closed | dict.fromkeys(open_nodes, OPEN_ACL_UNSAFE)
    assert checks_by_subject({}, acls)["ZooKeeper"].result == result


def test_the_hooks_advised_keep_those_that_are_there():
    remedy = checks_by_subject({HOOKS_KEY: ["com.example.Audit"]})["Hook"].remedy
    assert f'{HOOKS_KEY}: ["com.example.Audit", "{HOOK_CLASS}"]' in remedy


def test_topologies_that_still_need_the_jar_are_named():
    check = checks_by_subject({}, ads=[HOOK_CLASS], ended=None, plain=["com.example.Audit"])["Jar"]
    assert check.result == "warning"
    assert check.finding.endswith(": ads")


def test_the_jar_may_go_once_no_topology_has_the_hook():
    assert checks_by_subject({}, plain=[])["Jar"].result == "ok"


CONTAINERS = {
    "storm.resource.isolation.plugin.enable": True,
    "storm.resource.isolation.plugin": "org.apache.storm.container.docker.DockerManager",
    "hgp.hook.secret.file": "/etc/hgp/hook.secret",
    "hgp.scheduler.secret.file": "/etc/hgp/own.secret",
}


@pytest.mark.parametrize(
    ("mounts", "result", "finding"),
    [
        (None, "warning", "no bind mount holds"),
        (["/etc/hg"], "warning", "no bind mount holds"),
        (["/etc/hgp/hook.secret"], "ok", "is mounted"),
        (["/etc/hgp/"], "warning", "a worker could write plans"),
    ],
)
def test_containers_need_the_hooks_secret_and_no_other(mounts, result, finding):
    check = checks_by_subject(CONTAINERS | {"storm.oci.readonly.bindmounts": mounts})["Containers"]
    assert (check.result, finding in check.finding) == (result, True)


def test_cgroups_hide_no_file():
    cgroups = {"storm.resource.isolation.plugin": "org.apache.storm.container.cgroup.CgroupManager"}
    assert "Containers" not in checks_by_subject(CONTAINERS | cgroups)


@pytest.mark.parametrize(
    ("slots", "limit", "servers", "shared", "result"),
    [
        (29, 60, 1, True, "ok"),
        (30, 60, 1, True, "warning"),
        (30, None, 1, True, "warning"),
        (30, 60, 1, False, "ok"),
        (59, 60, 3, True, "ok"),
        (60, 60, 3, True, "warning"),
        (500, 0, 1, True, "ok"),
    ],
)
def test_the_largest_host_must_fit_zookeepers_limit(slots, limit, servers, shared, result):
    nodes = tuple(
        SimpleNamespace(host=host, hardware=None, supervisors=[SimpleNamespace(ports=range(count))])
        for host, count in (("small", 1), ("large", slots))
    )
    assert connections(nodes, limit, servers, shared_with_storm=shared).result == result


def test_the_limit_is_read_from_the_server(zookeeper):
    with Store(ZooKeeperSettings(servers=zookeeper.address)) as store:
        assert store.session.connections_per_host() == 0


@pytest.mark.parametrize(("ahead_secs", "findings"), [(2, []), (-900, ["900 s behind"])])
def test_a_rejected_ticket_is_put_down_to_nimbuss_clock_if_that_is_off(ahead_secs, findings):
    store = SimpleNamespace(
        cluster=lambda: SimpleNamespace(time_ms=1000 * (5000 + ahead_secs)),
        session=SimpleNamespace(stat=lambda path: SimpleNamespace(mtime=1000 * 5000)),
    )
    error = NimbusError()
    error.__cause__ = TicketRejectedError("nimbus.sasl", "storm/host")
    checks = nimbus_clock(SimpleNamespace(store=store), error)
    expected = [f"clock skew: its clock is {each} ZooKeeper's" for each in findings]
    assert [check.finding for check in checks] == expected
