"""The doctor's advice before hgp's scheduler is installed, and after it is removed."""

from types import SimpleNamespace

import pytest
from kazoo.security import OPEN_ACL_UNSAFE, make_digest_acl

from hgp_storm.doctor import examine
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.nimbus.views import Leader
from hgp_storm.observing.conf import HOOKS_KEY
from hgp_storm.settings import Settings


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
