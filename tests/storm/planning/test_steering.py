"""The shares of the ackers, against tuple trees that are followed one by one."""

import itertools
import random
from collections import Counter, defaultdict

import pytest

from hgp_storm.model import ACKER
from hgp_storm.model.conf import STEER_ACKS
from hgp_storm.planning import make_plan
from hgp_storm.planning.steering import why_unsteerable
from hgp_storm.planning.topology_model import best_steering
from hgp_storm.settings import Settings
from tests.support.plans import ACK_WEIGHT, COSTS, after_move
from tests.support.snapshots import (
    Job,
    Stage,
    ad_pipeline,
    chain,
    nodes,
    random_job,
    snapshot,
    word_count,
)
from tests.support.steering import steerable

SETTINGS = Settings()


def steer(cluster):
    (topology,) = cluster.topologies
    return best_steering(cluster, topology, topology.workers, SETTINGS)


class Trees:
    """What each spout executor's trees send to their acker, and from where."""

    def __init__(self, cluster):
        (topology,) = cluster.topologies
        rack = {node.host: node.rack for node in cluster.nodes}
        self.place = {
            task: (rack[w.supervisor], w.supervisor, w.slot)
            for w in topology.workers
            for task in w.executors
        }
        self.ackers = [e.first_task for e in topology.executors if e.component == ACKER]
        self.spouts = [e.first_task for e in topology.executors if e.component in topology.spouts]
        self.data_cost, self.acks = 0.0, Counter()
        self.inputs = defaultdict(list)
        for flow in topology.measurement.flows:
            for sender, receiver, rate in zip(
                flow.senders, flow.receivers, flow.rates, strict=True
            ):
                if flow.stream.carries_acks:
                    self.acks[receiver if sender in self.ackers else sender] += rate
                else:
                    self.inputs[receiver].append((sender, rate))
                    self.data_cost += rate * self.price(sender, receiver)

    def price(self, one, other):
        levels = zip(COSTS.values(), self.place[one], self.place[other], strict=True)
        return next((price for price, a, b in levels if a != b), 0)

    def descent(self, executor, spout):
        if not (inputs := self.inputs[executor]):
            return float(executor == spout)
        total = sum(rate for _, rate in inputs)
        return sum(rate * self.descent(sender, spout) for sender, rate in inputs) / total

    def cost(self, shares):
        """`shares` are by spout and acker."""
        return self.data_cost + ACK_WEIGHT * sum(
            rate * self.descent(executor, spout) * share * self.price(executor, acker)
            for executor, rate in self.acks.items()
            for spout in self.spouts
            for acker, share in shares[spout].items()
        )

    def shares(self, spouts=()):
        shares = {spout: dict.fromkeys(self.ackers, 1 / len(self.ackers)) for spout in self.spouts}
        for entry in spouts:
            left = (1 - sum(entry.shares)) / len(self.ackers)
            chosen = dict(zip(entry.ackers, entry.shares, strict=True))
            own = {acker: left + chosen.get(acker, 0) for acker in self.ackers}
            shares |= dict.fromkeys(entry.executors, own)
        return shares


@pytest.mark.parametrize("seed", range(6))
def test_the_predicted_gain_is_that_of_the_trees(seed):
    job = random_job("job", 22, random.Random(seed), workers=3)
    cluster = steerable(snapshot(nodes(3), Job("job", job.stages, 3, acked=True)))
    steering, trees = steer(cluster), Trees(cluster)
    gain = 1 - trees.cost(trees.shares(steering.spouts)) / trees.cost(trees.shares())
    assert steering.gain == pytest.approx(gain, abs=1e-6)
    assert steering.gain_left == pytest.approx(gain, abs=1e-6)


@pytest.mark.parametrize("stages", [chain(4, 4), word_count(), chain(3, 4, grouping="fields")])
def test_no_pairing_of_spouts_with_ackers_is_cheaper(stages):
    cluster = steerable(snapshot(nodes(4), Job("job", stages, acked=True)))
    trees = Trees(cluster)
    cheapest = min(
        trees.cost({spout: {acker: 1} for spout, acker in zip(trees.spouts, ackers, strict=True)})
        for ackers in itertools.permutations(trees.ackers)
    )
    assert trees.cost(trees.shares(steer(cluster).spouts)) <= cheapest + 1e-6


def test_shuffles_that_stay_in_their_worker_cost_nothing_once_steered():
    assert steer(steerable(snapshot(nodes(4), Job("job", chain(4, 4), acked=True)))).gain == 1


@pytest.mark.parametrize(("spout_secs", "most"), [(1e-4, 1.0), (2e-6, 0.5), (1e-7, 0.25)])
def test_a_lone_spout_loads_no_acker_past_the_busiest_executor(spout_secs, most):
    # The ackers need 0.04 cores in all, and the spout 1, 0.02 or next to none.
    stages = (
        Stage("spout", 1, emits=10_000, secs=spout_secs),
        Stage("b", 4, {"spout": "shuffle"}, secs=0),
    )
    cluster = steerable(snapshot(nodes(4), Job("job", stages, acked=True)))
    trees = Trees(cluster)
    (shares,) = trees.shares(steer(cluster).spouts).values()
    assert max(shares.values()) == pytest.approx(most, abs=1e-3)


def test_spouts_in_workers_without_an_acker_take_the_nearest():
    job = Job("job", chain(2, 4), acked=True)
    ackers, spouts, bolts = job.tasks.values()
    groups = [[spouts[k], bolts[k]] for k in range(4)]
    groups[0] += ackers[:2]
    groups[2] += ackers[2:]
    hosts = "node0", "node1", "node2", "node3"
    placed = Job("job", job.stages, acked=True, groups=groups, hosts=hosts)
    chosen = {
        e.executors: set(e.ackers) for e in steer(steerable(snapshot(nodes(4), placed))).spouts
    }
    assert chosen[spouts[0],] | chosen[spouts[1],] == set(ackers[:2])
    assert chosen[spouts[2],] | chosen[spouts[3],] == set(ackers[2:])


def test_one_worker_is_left_to_storm():
    steering = steer(steerable(snapshot(nodes(1), Job("job", chain(3), 1, acked=True))))
    assert (steering.spouts, steering.gain) == ((), 0)


def test_what_cannot_be_steered_says_why():
    (unacked,) = steerable(snapshot(nodes(4), Job("job", chain(3)))).topologies
    assert why_unsteerable(unacked) == "its spouts emit nothing that is acked"
    old = snapshot(nodes(4), Job("job", chain(3), acked=True))
    assert "an older jar" in why_unsteerable(old.topologies[0])
    assert make_plan(old, SETTINGS).proposals[0].steering is None


def test_a_steered_topology_is_moved_so_that_each_spout_has_an_acker():
    job = Job("job", chain(6, 2), 2, acked=True)
    ackers, *stages = job.tasks.values()
    groups = ackers + [t for s in stages[:3] for t in s], [t for s in stages[3:] for t in s]
    job = Job("job", job.stages, 2, acked=True, groups=groups)
    cluster = steerable(snapshot(nodes(4), job), steered=True)
    (proposal,) = make_plan(cluster, SETTINGS).proposals
    assert proposal.planned.cost == pytest.approx(0, abs=1)
    shares = best_steering(cluster, cluster.topologies[0], proposal.after, SETTINGS).spouts
    trees = Trees(after_move(cluster, job, proposal.after))
    assert trees.cost(trees.shares(shares)) == 0


def test_no_move_is_proposed_for_what_steering_wins():
    cluster = steerable(snapshot(nodes(4), Job("job", chain(4, 4), acked=True)), steered=True)
    assert not make_plan(cluster, SETTINGS).proposals[0].moves


def test_a_plan_steers_first_and_credits_the_move_with_the_rest():
    cluster = steerable(snapshot(nodes(4), Job("job", ad_pipeline(), acked=True)))
    (proposal,) = make_plan(cluster, SETTINGS).proposals
    trees = Trees(cluster)
    steered_cost = trees.cost(trees.shares(proposal.steering.spouts))
    assert proposal.steers
    assert proposal.steering_gain == pytest.approx(1 - steered_cost / proposal.now.cost)
    assert proposal.gain == pytest.approx(1 - proposal.planned.cost / steered_cost)
    assert proposal.benefit.gain == pytest.approx(proposal.gain, abs=0.01)


@pytest.mark.parametrize(
    "bar",
    [
        {"steering_barred": "it was turned off"},
        {"conf": {STEER_ACKS: False}},
        {"conf": {STEER_ACKS: "No"}},
    ],
)
def test_a_topology_that_may_not_be_steered_is_planned_for_storms_ackers(bar):
    cluster = snapshot(nodes(4), Job("job", ad_pipeline(), acked=True))
    (proposal,) = make_plan(steerable(cluster, **bar), SETTINGS).proposals
    assert not proposal.steers
    assert proposal.planned == make_plan(cluster, SETTINGS).proposals[0].planned
