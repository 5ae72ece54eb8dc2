"""Applying a plan that restarts nothing: only its sockets and cores are left to publish."""

from unittest.mock import create_autospec

import pytest

from hgp_storm.clock import Clock
from hgp_storm.link import ClusterLink
from hgp_storm.model import Plan, Proposal
from hgp_storm.moving import apply_plan
from hgp_storm.observing import Observer
from hgp_storm.settings import Settings
from hgp_storm.store import Store
from hgp_storm.store.locks import Lock
from tests.support.snapshots import Job, chain, nodes, snapshot


@pytest.mark.parametrize(
    ("has_cores", "is_current", "is_published"),
    [(True, True, True), (False, True, False), (True, False, False)],
    ids=["with cores", "without cores", "for other workers"],
)
def test_cores_are_published_only_for_the_workers_that_run(
    monkeypatch, has_cores, is_current, is_published
):
    world = snapshot(nodes(4), Job("t", chain(4, 2)))
    (topology,) = world.topologies
    layout = topology.workers if is_current else topology.workers[1:]
    if has_cores:
        layout = tuple(w.model_copy(update={"cores": (0,) * len(w.executors)}) for w in layout)
    proposal = Proposal.unchanged(topology.model_copy(update={"workers": layout}))
    plan = Plan(
        snapshot_taken_at=0, mode="pack", engine="exact", enforced_levels=(), proposals=[proposal]
    )
    store = create_autospec(Store, instance=True)
    store.move_lock = create_autospec(Lock, instance=True)
    store.unfinished_moves.return_value = store.unreadable.return_value = []
    monkeypatch.setattr(Observer, "look", lambda _: world)

    link = ClusterLink(Settings(), store, None, Clock(), "tester")
    assert apply_plan(link, plan, print, only=["t"]) == ([], [])

    published = [call.args[1] for call in store.publish_cores.call_args_list]
    assert [(p.topology_id, p.workers) for p in published] == [(topology.id, layout)] * is_published
