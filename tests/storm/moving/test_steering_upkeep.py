"""What the daemon does about acks from round to round, with a real ZooKeeper."""

import uuid
from types import SimpleNamespace

import pytest

from hgp_storm.daemon.steering_upkeep import SteeringUpkeep
from hgp_storm.link import ClusterLink
from hgp_storm.model import Health, Round
from hgp_storm.model.conf import STEER_ACKS
from hgp_storm.model.steering_change import SteeringOutcome, steering_bars
from hgp_storm.moving.steering.steerer import Steerer
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings, ZooKeeperSettings
from hgp_storm.store import Store
from tests.support.snapshots import Job, Stage, chain, nodes, snapshot
from tests.support.steering import steerable

SETTINGS = Settings().changed("daemon", history_limit=10)
WINDOW_SECS = SETTINGS.daemon.window_secs
HEALTHY = Health(throughput=1000, executed={"s1": 1000}, latency_ms=5)
SLOW = HEALTHY.model_copy(update={"latency_ms": 500})
CLUSTER = snapshot(nodes(4), Job("job", chain(2, 4), acked=True))
(TOPOLOGY,) = CLUSTER.topologies


class Daemon:
    """Each round has an upkeep of its own, so all that it remembers is in ZooKeeper."""

    def __init__(self, store):
        self.store, self.now = store, 1e6
        self.lease = store.move_lock.try_take("the test")
        self.running = [TOPOLOGY]
        nimbus = SimpleNamespace(topologies=lambda: self.running)
        clock = SimpleNamespace(time=lambda: self.now)
        self.link = ClusterLink(SETTINGS, store, nimbus, clock, "the test")
        self.steerer = Steerer(self.link, self.lease, lambda change: None)

    def round(
        self, health=HEALTHY, *, after_secs=WINDOW_SECS, fault=None, may_steer=True, **changes
    ):
        """Returns whether a move would have to wait."""
        self.now += after_secs
        barred = steering_bars(self.store.steering_history(), self.now).get(TOPOLOGY.id)
        (topology,) = steerable(CLUSTER, steered=self.steered, steering_barred=barred).topologies
        seen = {"health": health, "seconds": WINDOW_SECS - 5, "steering_fault": fault}
        measurement = topology.measurement.model_copy(update=seen) if health else None
        topology = topology.model_copy(update={"measurement": measurement, **changes})
        cluster = CLUSTER.model_copy(update={"taken_at": self.now, "topologies": (topology,)})
        latest = Round(cluster, make_plan(cluster, SETTINGS, explain=False), (), 0)
        return TOPOLOGY.id in SteeringUpkeep(self.link, self.lease, latest).run(may_steer=may_steer)

    @property
    def steered(self):
        return bool(self.store.steered([TOPOLOGY.id]))

    @property
    def history(self):
        return [(change.outcome, change.detail) for change in self.store.steering_history()]


@pytest.fixture
def daemon(zookeeper):
    settings = ZooKeeperSettings(servers=(zookeeper.address,), root=f"/{uuid.uuid4().hex}")
    with Store(settings) as store:
        yield Daemon(store)


def test_it_is_steered_at_once_and_moved_only_after_a_whole_good_window(daemon):
    assert daemon.round()
    assert daemon.steered
    assert daemon.round(after_secs=WINDOW_SECS - 1)
    assert daemon.history == [(None, "")]
    assert daemon.round()
    assert not daemon.round()
    assert daemon.history == [(SteeringOutcome.STEERED, "verified")]


@pytest.mark.parametrize("changes", [{"managed": False}, {"conf": {STEER_ACKS: "false"}}])
def test_its_owner_must_want_it(daemon, changes):
    assert not daemon.round(**changes)
    assert not daemon.steered


@pytest.mark.parametrize(
    ("harm", "circumstances"),
    [
        (SLOW, {}),
        (SLOW.model_copy(update={"saturated": ("s1",)}), {}),
        (SLOW, {"may_steer": False, "after_secs": 1000}),
    ],
    ids=["slow", "saturated", "paused and late"],
)
def test_lasting_harm_is_undone_and_not_tried_again_for_a_day(daemon, harm, circumstances):
    daemon.round()
    daemon.round(harm, **circumstances)
    assert daemon.steered
    daemon.round(harm, **circumstances)
    assert daemon.history == [(SteeringOutcome.UNDONE, "latency rose from 5 to 500 ms")]
    daemon.round(after_secs=23 * 3600)
    assert not daemon.steered
    daemon.round(after_secs=3600)
    assert daemon.steered


def test_one_bad_window_settles_nothing(daemon):
    for health in (HEALTHY, SLOW, HEALTHY):
        daemon.round(health)
    assert daemon.history == [(SteeringOutcome.STEERED, "verified")]


def test_a_paused_daemon_starts_no_steering(daemon):
    daemon.round(may_steer=False)
    assert not daemon.steered


def test_an_acker_past_the_ceiling_is_given_less(daemon):
    def lone_spout(rate):
        stages = Stage("a", 1, emits=rate, secs=5e-5), Stage("b", 4, {"a": "shuffle"}, secs=0)
        (topology,) = steerable(snapshot(nodes(4), Job("job", stages, acked=True))).topologies
        return topology

    def largest_share():
        spouts = daemon.store.steering_orders()[TOPOLOGY.id].spouts
        return max((share for spout in spouts for share in spout.shares), default=0)

    shape = {"components", "streams", "executors", "workers", "measurement"}
    quiet = {name: getattr(lone_spout(1000), name) for name in shape}
    for _ in range(3):
        daemon.round(**quiet)
    assert largest_share() == 1
    measured = quiet["measurement"]
    (acker,) = daemon.store.steering_orders()[TOPOLOGY.id].spouts[0].ackers
    busy = measured.model_copy(update={"cpu": measured.cpu | {acker: 0.95}})
    daemon.round(**quiet | {"measurement": busy})
    assert daemon.store.steering_history()[-1].reason == "an acker is past the ceiling"
    assert largest_share() <= 0.25


def test_a_fall_in_the_input_is_no_harm(daemon):
    daemon.round()
    daemon.round(Health(throughput=100, executed={"s1": 100}, latency_ms=5))
    assert daemon.history[0][0] is SteeringOutcome.STEERED


def test_what_cannot_be_measured_is_kept_as_unverified(daemon):
    daemon.round()
    for _ in range(6):
        daemon.round(None, unmeasured_because="a worker is silent")
    assert daemon.history == [(SteeringOutcome.STEERED, "not verified, since a worker is silent")]


def test_no_spout_is_steered_if_one_worker_cannot_follow(daemon):
    daemon.round()
    daemon.round(fault="this Storm hashes otherwise")
    assert not daemon.steered
    assert "hashes otherwise" in daemon.history[0][1]


def test_an_owner_who_opts_out_ends_it(daemon):
    for conf in ({}, {}, {STEER_ACKS: False}):
        daemon.round(conf=conf)
    assert not daemon.steered
    assert daemon.history[-1][0] is SteeringOutcome.OPTED_OUT
    daemon.round()
    assert daemon.steered


def test_off_stays_off_while_the_history_fills(daemon):
    daemon.steerer.stop(TOPOLOGY, "by hand", SteeringOutcome.TURNED_OFF)
    for number in range(15):
        daemon.now += 1
        other = TOPOLOGY.model_copy(update={"id": f"other-{number}"})
        daemon.steerer.stop(other, "by hand", SteeringOutcome.TURNED_OFF)
    assert len(daemon.history) == 10
    daemon.round(after_secs=30 * 24 * 3600)
    assert not daemon.steered


def test_the_shares_follow_a_rebalance_and_end_with_the_topology(daemon):
    daemon.round()
    daemon.round()
    one, other, *rest = TOPOLOGY.workers
    swapped = (
        one.model_copy(update={"executors": (other.executors[0], *one.executors[1:])}),
        other.model_copy(update={"executors": (one.executors[0], *other.executors[1:])}),
        *rest,
    )
    daemon.round(workers=swapped)
    assert daemon.store.steering_orders()[TOPOLOGY.id].workers == swapped
    daemon.running.clear()
    daemon.round(None)
    assert not daemon.steered
