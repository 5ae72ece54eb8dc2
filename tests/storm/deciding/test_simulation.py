"""Thousands of rounds. The simulation checks every move; these tests add what must come of them."""

import math
import random
from itertools import pairwise

import pytest

from hgp_storm.model import Outcome, Reason
from tests.storm.deciding.simulation import Simulation, Weather, overload
from tests.support.plans import true_cost
from tests.support.snapshots import Job, Stage, ad_pipeline, chain, nodes, random_job


def fork(left, right):
    """Two workers, each of which can hold the spout and only one of its busy branches."""
    stages = (
        Stage("in", 1, emits=1000, secs=3e-4),
        Stage("left", 1, {"in": "fields"}, emits=left, secs=1e-5),
        Stage("right", 1, {"in": "fields"}, emits=right, secs=1e-5),
        Stage("out", 1, {"left": "fields", "right": "fields"}, secs=3e-5),
    )
    apart = {"topology.ras.constraints": [["left", "right"]]}
    return Job("fork", stages, 2, conf=apart, hosts=("node0",) * 2, groups=((1, 2, 3), (4,)))


def cost(simulation, number=0):
    truth = simulation.truth()
    return true_cost(truth.topologies[number], truth.nodes)


@pytest.mark.parametrize("seed", range(3))
def test_steady_traffic_with_noise_is_moved_at_first_and_then_left_alone(seed):
    jobs = [random_job("steady", 14, random.Random(seed), workers=3)]
    simulation = Simulation(nodes(4), lambda _: Weather(jobs), seed)
    at_first = cost(simulation)
    simulation.run(100)
    assert 1 <= len(simulation.made) <= 2
    assert not simulation.moves_since(40)
    assert cost(simulation) < 0.6 * at_first


@pytest.mark.parametrize("period", [1, 2, 10, pytest.param(20, marks=pytest.mark.faults)])
def test_two_alternating_patterns_are_not_chased_for_ever(period):
    def weather(number):
        return Weather([fork(1, 9) if number // period % 2 else fork(9, 1)])

    simulation = Simulation(nodes(2), weather).run(14 * period + 60)
    assert len(simulation.made) <= (4 if period > 2 else 0)
    assert not simulation.moves_since(7 * period)
    assert simulation.reasons[Reason.GAIN_NOT_LASTING] > period


def test_a_hot_path_that_changes_for_good_is_followed_each_time():
    def weather(number):
        return Weather([fork(1, 9) if 20 <= number < 60 else fork(9, 1)])

    simulation = Simulation(nodes(2), weather).run(100)
    assert [made.round for made in simulation.made] == [22, 65]


def test_an_executor_too_large_for_any_node_causes_no_endless_moves():
    stages = (*chain(3, 2, rate=1000), Stage("giant", 1, {"s2": "global"}, secs=3e-3))
    jobs = [Job("giant", stages, 3)]
    simulation = Simulation(nodes(4, cores=2), lambda _: Weather(jobs)).run(100)
    assert len(simulation.made) <= 2
    assert not simulation.moves_since(40)
    assert overload(simulation.truth()) > 1


def test_a_hot_node_is_relieved_at_a_higher_cost_which_is_won_back_when_it_cools():
    def weather(number):
        rate = 11_000 if 20 <= number < 60 else 2_000
        stages = chain(6, 1, rate=rate, secs=6e-5, grouping="fields")
        groups = ((1, 2, 3), (4, 5, 6))
        return Weather([Job("ours", stages, 2, hosts=("node0",) * 2, groups=groups)])

    simulation = Simulation(nodes(2), weather).run(20)
    hot, cost_when_hot, cost_when_cool = simulation.truth(), cost(simulation), 2_000 * 20
    assert overload(hot) > 0.5 and not simulation.made
    simulation.run(10)
    assert [(made.round, made.reason) for made in simulation.made] == [
        (22, Reason.RELIEVE_OVERLOAD)
    ]
    assert overload(simulation.truth()) == 0
    assert cost(simulation) > cost_when_hot
    simulation.run(90)
    assert len(simulation.made) == 2
    assert cost(simulation) == pytest.approx(cost_when_cool)


def test_a_node_that_returns_is_used_when_that_helps():
    jobs = [Job("heavy", chain(4, 2, secs=1e-4), 4)]

    def weather(number):
        return Weather(jobs, lost=frozenset({"node1"} if 10 <= number < 40 else ()))

    simulation = Simulation(nodes(2, ports=10), weather).run(39)
    assert overload(simulation.truth()) > 0.5
    assert not [made for made in simulation.made if made.reason is Reason.RELIEVE_OVERLOAD]
    simulation.run(60)
    assert overload(simulation.truth()) == 0
    assert not simulation.moves_since(60)


def test_moves_that_keep_failing_are_tried_ever_more_rarely():
    jobs = [Job("stuck", chain(4, 2), 3)]
    simulation = Simulation(nodes(2), lambda _: Weather(jobs, outcome=Outcome.ABANDONED)).run(85)
    rounds = [made.round for made in simulation.made]
    waits = [later - earlier for earlier, later in pairwise(rounds)]
    assert len(waits) >= 3
    assert waits == sorted(set(waits))


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.faults)])
def test_tenants_under_drift_and_faults_get_few_moves_and_only_sound_ones(seed):
    def weather(number):
        hour, moment = random.Random(f"{seed} {number // 30}"), random.Random(f"{seed}/{number}")
        tide = 1 + 0.8 * math.sin(number / 60 + seed)
        windowed = Stage("window", 1, {"s2": "fields"}, memory_state="windowed")
        jobs = [
            Job("ads", ad_pipeline(2, rate=28_000 * tide), 3, acked=True),
            Job("windows", (*chain(3, 2, rate=30_000 * (2 - tide)), windowed), 3),
            Job("stranger", chain(1, 2, rate=hour.uniform(1e4, 2e5)), 1, managed=False),
        ]
        return Weather(
            jobs,
            lost=frozenset({f"node{hour.randrange(10)}"}),
            silent=frozenset(job.name for job in jobs if moment.random() < 0.03),
            paused=hour.random() < 0.1,
            outcome=moment.choice([Outcome.MOVED] * 4 + [Outcome.ABANDONED, Outcome.ROLLED_BACK]),
            restarts_daemon=moment.random() < 0.005,
        )

    simulation = Simulation(nodes(4), weather, seed).run(300)
    assert 4 <= len(simulation.made) <= 25
    assert {
        Reason.NO_DATA,
        Reason.NOT_MANAGED,
        Reason.GAIN_NOT_LASTING,
    } <= simulation.reasons.keys()
