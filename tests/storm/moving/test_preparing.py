"""Preparing a move, keeping its record, and telling of it."""

from dataclasses import replace

import pytest

from hgp_storm.errors import MoveRefusedError
from hgp_storm.model import Move, Outcome, Proposal, Step, by_slot
from hgp_storm.moving.narration import narrate
from hgp_storm.moving.operations import named
from hgp_storm.moving.preparing import earlier_layout, for_proposal, for_rollback
from hgp_storm.moving.recording import expendable
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings
from tests.support.simulated_storm import World, swap
from tests.support.snapshots import Job, chain, node, nodes, snapshot


def move(name="t", **fields):
    blank = {"id": name, "topology_id": name, "requested_workers": 4, "before": (), "after": ()}
    return Move(**blank | fields, topology_name=name, reason="", actor="", started_at=0)


def test_history_forgets_last_what_still_holds_a_running_topology_back():
    history = [
        move("a", id="barred", outcome=Outcome.ROLLED_BACK),
        move("gone", outcome=Outcome.ROLLED_BACK),
        move("b", id="cooling"),
        move("a", id="old"),
        move("a", id="new"),
    ]
    assert expendable(history, 5, {"a", "b"}) == []
    assert [m.id for m in expendable(history, 3, {"a", "b"})] == ["gone", "old"]
    assert [m.id for m in expendable(history, 2, {"a", "b"})] == ["gone", "old", "barred"]


def test_a_rollback_keeps_what_did_not_move_and_avoids_ports_in_use():
    world = snapshot(nodes(4), Job("t", chain(4, 2)))
    (topology,) = world.topologies
    one, other, *rest = topology.workers
    swapped = [
        one.model_copy(update={"executors": other.executors}),
        other.model_copy(update={"executors": one.executors}),
    ]
    undone = move(before=(*swapped, *rest))
    layout = earlier_layout(world, topology, undone)
    assert list(layout[2:]) == rest
    for worker, earlier in zip(layout, swapped, strict=False):
        assert (worker.supervisor, worker.executors) == (earlier.supervisor, earlier.executors)
        assert worker.slot not in by_slot(topology.workers)

    with pytest.raises(MoveRefusedError, match="rebalanced to another size"):
        earlier_layout(world, topology, move(before=rest))
    with pytest.raises(MoveRefusedError, match="gone, closed or full"):
        earlier_layout(world.model_copy(update={"nodes": ()}), topology, undone)


def test_a_killed_topology_is_neither_found_nor_said_to_run():
    world = snapshot(nodes(4), Job("dying", chain(4, 2)), Job("alive", chain(4, 2)))
    dying, alive = world.topologies
    topologies = dying.model_copy(update={"status": "killed"}), alive
    world = world.model_copy(update={"topologies": topologies})
    assert named(world, "alive") == alive
    with pytest.raises(MoveRefusedError, match=r"named 'dying'\. There are: alive\.$"):
        named(world, "dying")


@pytest.mark.parametrize(("paused_at", "first"), [(0, Step.PAUSE), (-20, Step.ASSIGN)])
def test_a_rollback_says_so_once_at_whichever_step_it_begins(paused_at, first):
    lines = {step: narrate(move(undoes="m", paused_at=paused_at, step=step)) for step in Step}
    assert [step for step, line in lines.items() if line.startswith("rolling back")] == [first]


@pytest.mark.parametrize(
    ("conf", "cause"),
    [
        ({"topology.hgp.immovable": ["s0"]}, "would restart with s0, which is marked immovable"),
        ({"topology.ras.one.component.per.worker": True}, "s0 and s1 may not share"),
    ],
)
def test_a_rollback_keeps_the_hard_rules(conf, cause):
    world = World()
    made = swap(world, world.link())
    world.layout = made.after
    assert for_rollback(world.link(), world.snapshot(measured=True), made, "").undoes == made.id
    world.topology = world.topology.model_copy(update={"conf": conf})
    with pytest.raises(MoveRefusedError, match=cause):
        for_rollback(world.link(), world.snapshot(measured=True), made, "")


CHAIN = Job("t", chain())


def planned(cluster, **planning):
    (proposal,) = make_plan(cluster, Settings(planning=planning)).proposals
    assert proposal.moves and proposal.exposure_after.node > 0.5
    return proposal


def test_a_plan_that_was_made_with_a_higher_share_of_a_node_is_refused():
    cluster = snapshot(nodes(4), CHAIN)
    with pytest.raises(
        MoveRefusedError, match=r"4 of its 4 workers, over planning\.max_node_share"
    ):
        for_proposal(World().link(), cluster, planned(cluster, max_node_share=1), "")


@pytest.mark.parametrize(
    ("machines", "hosts", "planning"),
    [
        (nodes(4), (), {"mode": "pack"}),
        ([node("a"), node("b", ports=1), node("c", ports=1, cores=0.01)], "aabc", {}),
        (nodes(1), ("node0",) * 4, {"max_node_share": 1}),
    ],
    ids=["pack", "no room elsewhere", "gathered already"],
)
def test_the_share_of_a_node_gives_way_for_a_move_as_it_did_for_its_plan(machines, hosts, planning):
    cluster = snapshot(machines, replace(CHAIN, hosts=tuple(hosts)))
    proposal = planned(cluster, **planning)
    assert for_proposal(World().link(), cluster, proposal, "").after == proposal.after


def test_a_plan_saved_before_there_was_a_share_of_a_node_is_not_held_to_it():
    cluster = snapshot(nodes(4), CHAIN)
    saved = planned(cluster, max_node_share=1).model_dump_json(exclude={"gathers"})
    proposal = Proposal.model_validate_json(saved)
    assert for_proposal(World().link(), cluster, proposal, "").after == proposal.after


def test_a_rollback_may_gather_the_workers_again():
    (gathered,) = snapshot(nodes(4), replace(CHAIN, hosts=("node0",) * 4)).topologies
    undone = move(gathered.id, before=gathered.workers)
    rollback = for_rollback(World().link(), snapshot(nodes(4), CHAIN), undone, "")
    assert {worker.supervisor for worker in rollback.after} == {"node0"}


def test_a_layout_that_was_chosen_for_steered_acks_needs_them():
    world = World()
    link, unsteered = world.link(), world.snapshot(measured=True)
    changes = {"after": swap(world, link).after, "needs_steering": True}
    proposal = Proposal.unchanged(world.topology).model_copy(update=changes)
    with pytest.raises(MoveRefusedError, match="its acks are no longer steered"):
        for_proposal(link, unsteered, proposal, "")
