"""What a plan says when no move would help, and that the remedy it names does free the move."""

from dataclasses import replace

import pytest

from hgp_storm.model.conf import BATCH_SIZE, MAX_WORKERS_PER_NODE
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.plans import propose
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot, word_count

MIXING = Job("job", chain(3, 4, grouping="fields"), hosts=("node0", "node1") * 2)


def test_the_share_of_a_node_is_named():
    stays = propose(nodes(), MIXING)
    assert not stays.moves and "bound by planning.max_node_share" in stays.stays_because
    freed = propose(nodes(), MIXING, max_node_share=1)
    assert f"could save {freed.gain:.0%} of the cost" in stays.stays_because
    assert freed.stays_because is None


@pytest.mark.parametrize(
    ("machines", "conf", "words"),
    [
        (nodes(), {MAX_WORKERS_PER_NODE: 2}, f"{MAX_WORKERS_PER_NODE} (2)"),
        (nodes(memory_mb=768), {}, "the supervisors' memory"),
        (nodes(cores=0.2), {}, "planning.ceiling"),
    ],
)
def test_the_rule_that_binds_is_named(machines, conf, words):
    proposal = propose(machines, replace(MIXING, conf=conf), max_node_share=1)
    assert not proposal.moves and f"bound by {words}" in proposal.stays_because


def test_the_balance_is_named():
    job = Job("job", word_count(rate=24_000), hosts=("node0",) * 4)
    machines = [node("node0", cores=16)]
    assert "bound by the balance" in propose(machines, job, imbalance=0.1).stays_because
    assert propose(machines, job, imbalance=3, least_load=0).moves


def test_an_executor_too_large_for_the_balance_is_named_with_its_excess():
    stages = (Stage("a", 1, emits=1000), Stage("b", 1, {"a": "fields"}, secs=9e-4))
    stages += (Stage("c", 2, {"a": "fields"}, emits=0), Stage("d", 1, {"c": "fields"}))
    job = Job("job", stages, 2, hosts=("node0",) * 2, groups=((1, 3, 4, 5), (2,)))
    because = propose([node("node0")], job).stays_because
    assert "Executor 2 of b uses 0.90 cores, which is 0.29 more than the 0.61" in because


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (node("small", cores=2), "Executor 1 of s0 uses 2.00 cores, which is 0.40 more than"),
        (node("full", ports=0), "has a slot"),
        (node("tiny", cores=0.1), "has cores free"),
        (node("forgetful", memory_mb=64), "the supervisors' memory"),
    ],
)
def test_what_keeps_a_node_hot_is_named(other, words):
    job = Job("job", chain(2, 1, secs=2e-4), 2, hosts=("node0",) * 2)
    proposal = propose([node("node0"), other], job)
    assert proposal.now.overload and not proposal.moves
    assert words in proposal.stays_because


def test_a_plan_says_when_it_weighed_tuples_but_not_bytes():
    cluster = snapshot(nodes(), MIXING)
    assert any("not bytes" in note for note in make_plan(cluster, Settings()).proposals[0].notes)
    topology = cluster.topologies[0]
    flows = [flow.model_copy(update={"tuple_bytes": 90}) for flow in topology.measurement.flows]
    measurement = topology.measurement.model_copy(update={"flows": flows})
    sized = (topology.model_copy(update={"measurement": measurement}),)
    (proposal,) = make_plan(cluster.model_copy(update={"topologies": sized}), Settings()).proposals
    assert not any("not bytes" in note for note in proposal.notes)


def test_a_plan_tells_the_wait_for_a_batch():
    proposal = propose(nodes(), replace(MIXING, conf={BATCH_SIZE: 501}))
    assert any("wait 100 ms or more for a full batch" in note for note in proposal.notes)
