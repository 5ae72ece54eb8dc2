import json
from dataclasses import replace

import pytest

from hgp_storm.model import ACKER, Snapshot, Stream
from hgp_storm.model.conf import STATE_MAY_BE_LOST
from hgp_storm.model.files import load
from hgp_storm.planning import make_plan, objections
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.losses import warnings
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, Stage, chain, nodes, snapshot

CHECKPOINTS, MASTER = "$checkpointspout", "$mastercoord-bg0"
POSITION = "trident_position"


def stateful(*, in_memory, acked=True):
    state = {"memory_state": "stateful" if in_memory else None, "checkpointed": True}
    stages = (
        *chain(2, 1),
        Stage(CHECKPOINTS, 1, memory_state="checkpoint" if in_memory else None),
        Stage("count", 1, {"s1": "fields"}, **state),
        Stage("total", 1, {"count": "fields"}, **state),
    )
    return snapshot(nodes(), Job("job", stages, 5 + acked, acked=acked))


def trident():
    """Two spouts in one batch group, and a third whose position is in ZooKeeper."""
    stages = [Stage(MASTER, 1, memory_state=POSITION)]
    for spout, state in {"spout-a": POSITION, "spout-b": POSITION, "spout-kafka": None}.items():
        stages += [
            Stage(f"$spoutcoord-{spout}", 1, {MASTER: "global"}, memory_state=state),
            Stage(spout, 1, {f"$spoutcoord-{spout}": "all"}, memory_state=state),
        ]
    stages += [
        Stage("b-0", 1, {"spout-a": "shuffle"}),
        Stage("b-1-count", 1, {"b-0": "fields"}, memory_state="trident_state"),
        Stage("b-2-count-total", 1, {"b-0": "fields"}, memory_state="trident_state"),
    ]
    cluster = snapshot(nodes(), Job("job", tuple(stages), acked=True))
    batches = Stream(source=MASTER, name="$batch", target="$spoutcoord-spout-a", grouping="global")
    return changed(cluster, streams=(*cluster.topologies[0].streams, batches))


def changed(cluster, **fields):
    topology = cluster.topologies[0].model_copy(update=fields)
    return cluster.model_copy(update={"topologies": (topology,)})


def frozen(cluster, may_be_lost=None):
    (topology,) = changed(cluster, conf={STATE_MAY_BE_LOST: may_be_lost}).topologies
    return read_constraints(topology, Settings().planning).frozen


def restarting(topology, component):
    """The layout with that component's worker on another port."""
    tasks = {e.first_task for e in topology.executors if e.component == component}
    return tuple(
        worker.model_copy(update={"port": 6707}) if tasks & set(worker.executors) else worker
        for worker in topology.workers
    )


def as_first_released(cluster, path):
    content = cluster.model_dump(mode="json")
    for component in content["topologies"][0]["components"]:
        del component["checkpointed"], component["state_checked"]
        if component["memory_state"] not in ("windowed", "stateful"):
            component["memory_state"] = None
    path.write_text(json.dumps(content))
    return load(Snapshot, path)


@pytest.mark.parametrize(
    ("may_be_lost", "released"),
    [
        (None, set()),
        ("b-1-count", {"b-1-count"}),
        ("count", {"b-1-count"}),
        ("count-total", {"b-2-count-total"}),
        ("spout-a", {"spout-a", "$spoutcoord-spout-a"}),
        (["$spoutcoord-spout-a", MASTER], set()),
        (
            "spout-a, spout-b",
            {"spout-a", "spout-b", "$spoutcoord-spout-a", "$spoutcoord-spout-b", MASTER},
        ),
    ],
)
def test_trident_state_is_released_by_the_names_that_its_owner_knows(may_be_lost, released):
    holders = {c.name for c in trident().topologies[0].components if c.memory_state}
    assert frozen(trident(), may_be_lost).keys() == holders - released


def test_all_trident_state_may_be_released_at_once():
    assert frozen(trident(), True) == {}


def test_a_name_for_only_part_of_a_trident_bolt_declines_the_topology():
    cluster = changed(trident(), conf={STATE_MAY_BE_LOST: "total"})
    assert "did you mean 'count-total'" in make_plan(cluster, Settings()).proposals[0].declined


@pytest.mark.parametrize("may_be_lost", [True, ["count", "total", CHECKPOINTS]])
def test_the_checkpoint_spout_stays_put_although_state_may_be_lost(may_be_lost):
    assert frozen(stateful(in_memory=True)).keys() == {"count", "total", CHECKPOINTS}
    cluster = changed(stateful(in_memory=True), conf={STATE_MAY_BE_LOST: may_be_lost})
    (topology,) = cluster.topologies
    assert objections(cluster, topology, restarting(topology, "count"), Settings()) == []
    (objection,) = objections(cluster, topology, restarting(topology, CHECKPOINTS), Settings())
    assert objection.endswith(f"{CHECKPOINTS}, which holds the checkpoint's number in memory")


def test_stored_state_may_move_unless_no_acker_would_start_its_recovery():
    assert frozen(stateful(in_memory=False)) == {}
    assert frozen(stateful(in_memory=False, acked=False), True).keys() == {"count", "total"}


@pytest.mark.parametrize(
    ("component", "said"),
    [("count", ["count rolls"]), (CHECKPOINTS, [f"{CHECKPOINTS} may roll"]), ("s1", [])],
)
def test_only_a_restart_that_starts_a_recovery_is_said_to_roll_state_back(component, said):
    (topology,) = stateful(in_memory=False).topologies
    notes = warnings(topology, restarting(topology, component))
    assert [note.partition(" all stateful bolts back")[0] for note in notes] == [
        f"Restarting {words}" for words in said
    ]


def test_a_restart_of_checkpointed_state_in_memory_is_said_to_risk_a_stall():
    (topology,) = stateful(in_memory=True).topologies
    _, stall = warnings(topology, restarting(topology, "count"))
    assert "acks stall" in stall


def test_a_plan_says_that_stateful_bolts_roll_back():
    stages = (*chain(checkpointed=True), Stage(CHECKPOINTS, 1))
    (proposal,) = make_plan(snapshot(nodes(), Job("job", stages, acked=True)), Settings()).proposals
    assert proposal.moves
    assert "rolls all stateful bolts back to their last checkpoint" in proposal.notes[-1]


def test_an_earlier_releases_snapshot_gets_the_safe_answer(tmp_path):
    old = as_first_released(trident(), tmp_path / "trident.json")
    assert frozen(old).keys() == {c.name for c in old.topologies[0].components} - {ACKER}
    assert frozen(old, True) == {}

    old = as_first_released(stateful(in_memory=False), tmp_path / "stateful.json")
    assert frozen(old, True).keys() == {CHECKPOINTS}
    (note,) = warnings(old.topologies[0], restarting(old.topologies[0], "s1"))
    assert note.startswith("Restarting s1 may roll all stateful bolts back")

    assert frozen(as_first_released(snapshot(nodes(), Job("job", chain())), tmp_path / "p")) == {}


def test_a_plan_that_moves_unacked_tuples_says_what_the_drain_cannot_see():
    def warns(cluster):
        (proposal,) = make_plan(cluster, Settings()).proposals
        return proposal.moves, any("the drain cannot see" in note for note in proposal.notes)

    job = Job("job", chain(3))
    unacked = snapshot(nodes(), job)
    assert warns(unacked) == (True, True)
    assert warns(snapshot(nodes(), replace(job, acked=True))) == (True, False)
    assert warns(snapshot(nodes(), replace(job, workers=1))) == (False, False)

    # Ackers are idle where the spouts give their tuples no ids.
    acked = snapshot(nodes(), replace(job, acked=True))
    measured = acked.topologies[0].measurement
    flows = tuple(flow for flow in measured.flows if not flow.stream.carries_acks)
    assert warns(changed(acked, measurement=measured.model_copy(update={"flows": flows})))[1]
