"""The estimate without a hook, against traffic whose true pairs are known."""

from collections import Counter

import pytest

from hgp_storm.model.conf import NO_LOAD_AWARE
from hgp_storm.nimbus import Counts, ExecutorInfo, TopologyInfo
from hgp_storm.observing.estimate import estimate
from hgp_storm.observing.window import UnmeasurableError
from hgp_storm.planning import score
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, ad_pipeline, chain, nodes, snapshot, word_count


def statistics(topology, uptime):
    """What Storm would count in `uptime` seconds."""
    executors = []
    for executor in topology.executors:
        emitted, executed = Counter(), Counter()
        for flow in topology.measurement.flows:
            for sender, receiver, rate in zip(
                flow.senders, flow.receivers, flow.rates, strict=True
            ):
                if sender == executor.first_task:
                    emitted[flow.stream.name] += rate * uptime
                if receiver == executor.first_task:
                    executed[flow.stream.source, flow.stream.name] += rate * uptime
        counts = Counts(
            emitted=emitted, transferred=emitted, executed=executed, acked=0, failed=0,
            complete_latency_ms=None, busy_ms=250 * uptime,
        )  # fmt: skip
        task = executor.first_task
        executors.append(ExecutorInfo(task, task, executor.component, "", 0, uptime, counts))
    return TopologyInfo(topology.id, topology.name, "active", uptime, "", tuple(executors))


@pytest.mark.parametrize("stages", [chain(6, 3), ad_pipeline(), word_count()])
def test_the_estimated_cost_is_close_to_the_true_one(stages):
    world = snapshot(nodes(4), Job("job", stages))
    (topology,) = world.topologies
    guess = estimate(topology, world.nodes, statistics(topology, 60), statistics(topology, 120))
    guessed = topology.model_copy(update={"measurement": guess})
    true_cost = score(world, topology, Settings()).cost
    assert score(world, guessed, Settings()).cost == pytest.approx(true_cost, rel=0.1)
    assert (guess.source, max(guess.cpu.values())) == ("estimate", 0.25)


@pytest.mark.parametrize(("later", "cause"), [(60, "did not advance"), (5, "restarted")])
def test_statistics_that_stand_still_or_start_again_are_unknown(later, cause):
    world = snapshot(nodes(4), Job("job", word_count()))
    (topology,) = world.topologies
    with pytest.raises(UnmeasurableError, match=cause):
        estimate(topology, world.nodes, statistics(topology, 60), statistics(topology, later))


@pytest.mark.parametrize(("text", "meant"), [("false", False), ("True", True)])
def test_load_aware_messaging_given_as_text_counts_as_it_does_for_the_planner(text, meant):
    world = snapshot(nodes(4), Job("job", chain(6, 3)))
    (topology,) = world.topologies

    def guess(disabled):
        own = topology.model_copy(update={"conf": {NO_LOAD_AWARE: disabled}})
        return estimate(own, world.nodes, statistics(topology, 60), statistics(topology, 120))

    assert guess(text) == guess(meant) != guess(not meant)
