"""What observing asks of Nimbus."""

from collections import Counter
from types import SimpleNamespace
from unittest.mock import Mock

from hgp_storm.clock import Clock
from hgp_storm.link import ClusterLink
from hgp_storm.nimbus import Structure
from hgp_storm.nimbus.client import MissingRightError
from hgp_storm.settings import Settings
from hgp_storm.store import ClusterState

EMPTY = "unfinished_moves", "core_plans", "steered", "steering_history", "cordons", "hardware"


def link_to(ids):
    clock = Clock()
    nimbus = Mock()
    nimbus.topologies.return_value = [SimpleNamespace(id=each, status="active") for each in ids]
    nimbus.structure.return_value, nimbus.conf.return_value = Structure((), (), {}), {}
    store = Mock(**{f"{name}.return_value": {} for name in EMPTY})
    store.samples.return_value = [], []
    store.cluster.return_value = ClusterState(
        nimbus="nimbus",
        storm_version="2.8.3",
        time_ms=round(1000 * clock.time()),
        round_secs=10,
        supervisors=[],
        topologies=[],
    )
    return ClusterLink(Settings(), store, nimbus, clock, "the test")


def test_a_poll_of_one_topology_reads_no_other_from_nimbus():
    link = link_to(["a", "b", "c"])
    nimbus = link.nimbus
    link.observer().look()
    nimbus.reset_mock()

    for _ in range(3):
        link.observer().look(only="b")

    calls = Counter((name, *arguments) for name, arguments, _ in nimbus.method_calls)
    assert calls == {("topologies",): 3, ("conf", "b"): 3, ("info", "b"): 3}


def test_a_right_that_is_withdrawn_fails_no_round():
    link = link_to(["a"])
    link.observer().look()
    for call in (link.nimbus.structure, link.nimbus.conf, link.nimbus.info):
        call.side_effect = MissingRightError("hgp's user lacks the right")
    link.store.samples.return_value = [], []
    link.observer().watch(0, only="a")
    link.nimbus.info.reset_mock()
    link.observer().watch(0, only="a")
    link.nimbus.info.assert_not_called()
