"""Timelines in a real ZooKeeper."""

import uuid

import pytest

from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.daemon.timeline_saver import TimelineSaver
from hgp_storm.errors import FencedError
from hgp_storm.model import DaemonState
from hgp_storm.model.timeline import CostPoint, RepeatedDecision, Timeline, Timelines
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import Store
from tests.monitoring.states import aged, planned
from tests.support.snapshots import Job, chain, nodes, snapshot


@pytest.fixture(scope="module")
def latest():
    return planned(snapshot(nodes(2), Job("t", chain(2, 1), 2)))


@pytest.fixture
def store(zookeeper):
    with Store(ZooKeeperSettings(servers=[zookeeper.address], root=f"/{uuid.uuid4().hex}")) as own:
        yield own


class SavingDaemon:
    def __init__(self, store, authority):
        self.store, self.shared = store, SharedState(DaemonState(authority, 10, 0, 0))
        self._saver = TimelineSaver(self.shared)

    def lead(self):
        self.shared.leadership = self.store.leader_lock.try_take("test")
        assert self.shared.leadership
        return self

    def sees(self, latest):
        self.shared.update(latest=latest)
        for _ in range(2):
            self._saver.tick(self.store)


def rounds_in(timelines):
    return len(timelines.by_name["t"].points)


def test_a_dry_run_carries_on_where_the_last_one_ended(store, latest):
    SavingDaemon(store, "dry-run").sees(aged(latest, 20))
    restarted = SavingDaemon(store, "dry-run")
    restarted.sees(aged(latest, 10))

    assert rounds_in(restarted.shared.state.saved_timelines) == 1
    first, second = store.timelines().by_name["t"].points
    assert first.cost == second.cost == pytest.approx(latest.plan.proposals[0].now.cost, rel=1e-3)


def test_only_the_leader_writes_and_its_successor_takes_up_its_rounds(store, latest):
    leader = SavingDaemon(store, "apply").lead()
    standby, dry_run = SavingDaemon(store, "apply"), SavingDaemon(store, "dry-run")
    for secs in (60, 50):
        for late, daemon in enumerate((leader, standby, dry_run)):
            daemon.sees(aged(latest, secs - late))
    assert rounds_in(store.timelines()) == 2

    store.leader_lock.release()
    standby.lead().sees(aged(latest, 40))

    assert rounds_in(standby.shared.state.saved_timelines) == 2
    with pytest.raises(FencedError):
        leader.sees(aged(latest, 30))
    assert rounds_in(store.timelines()) == 3


def test_an_unreadable_node_is_replaced(store, latest):
    SavingDaemon(store, "dry-run").sees(aged(latest, 20))
    path = store.session.absolute("timelines")
    store.session.transact("timelines", lambda change: change.set_data(path, b"garbage"))

    SavingDaemon(store, "dry-run").sees(aged(latest, 10))

    assert rounds_in(store.timelines()) == 1


def test_the_fullest_timelines_of_a_large_cluster_can_be_read_back(store):
    decision = RepeatedDecision(since=0, rounds=1, reason="dry_run", sentence="so, " * 250)
    points = [CostPoint(1.8e9 + at, at / 7, at / 9) for at in range(720)]
    full = Timeline(topology_id="id", points=points, decisions=[decision] * 50)
    timelines = Timelines().followed_by(Timelines(by_name={f"t{n}": full for n in range(1000)}))

    store.save_timelines(timelines, None)

    assert store.timelines().by_name.keys() == timelines.by_name.keys()
