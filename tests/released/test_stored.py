"""A program, settings, a snapshot, a plan and a ZooKeeper tree of the first release still work."""

import base64
import json
import pickle
import subprocess
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from kazoo.client import KazooClient

from hgp_storm.agent.procfs import boot_id
from hgp_storm.agent.saved_masks import SavedMasks
from hgp_storm.model import Plan, Snapshot
from hgp_storm.model.files import load
from hgp_storm.moving.preparing import for_proposal
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.search import Brief, Search
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.settings import Settings, ZooKeeperSettings
from hgp_storm.store import Store
from tests.released import interface

DATA = Path(__file__).with_name("data")
ANSWERS = json.loads((DATA / "answers.json").read_text())
SNAPSHOT = json.loads((DATA / "snapshot.json").read_text())


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    children = value.items() if isinstance(value, dict) else enumerate(value)
    return {p: leaf for key, child in children for p, leaf in leaves(child, (*path, key)).items()}


def assert_kept(then, now, but=()):
    """`now` may have more fields. Those named in `but` may have other values."""
    then, now = leaves(then), leaves(now)
    assert then.keys() - now.keys() == set()
    compared = [path for path in then if path[-1] not in but]
    assert {path: now[path] for path in compared} == {path: then[path] for path in compared}


def fields(value):
    return {tuple(key for key in path if isinstance(key, str)) for path in leaves(value)}


def test_a_program_prints_what_it_printed():
    program = [sys.executable, Path(__file__).with_name("program.py"), DATA]
    assert subprocess.check_output(program, text=True) == (DATA / "program.out").read_text()


def test_a_settings_file_with_every_key_means_what_it_meant():
    assert_kept(ANSWERS["hgp.yaml"], interface.settings_in(DATA / "hgp.yaml"))


def test_a_storm_yaml_gives_the_same_addresses():
    then = {section: ANSWERS["storm.yaml"][section] for section in ("nimbus", "zookeeper")}
    assert_kept(then, interface.settings_in(DATA / "storm.yaml"))


@pytest.mark.parametrize(("kind", "name"), [(Snapshot, "snapshot.json"), (Plan, "plan.json")])
def test_a_saved_file_is_read_whole(kind, name):
    saved = json.loads((DATA / name).read_text())
    assert_kept(saved, load(kind, DATA / name).model_dump(mode="json"))


def test_a_pickled_solution_is_whole():
    solution = pickle.loads((DATA / "solution.pickle").read_bytes())
    assert solution.placement == {"a": "node0/core0", "b": "node0/core1", "c": "node1/core1"}
    assert (solution.cost, solution.loads_at("node")) == (15, {"node0": 2, "node1": 1})


def test_the_masks_that_an_agent_saved_are_read_whole(tmp_path):
    text = (DATA / "masks.json").read_text()
    (tmp_path / "masks.json").write_text(text.replace("BOOT", boot_id()))
    with SavedMasks(tmp_path / "masks.json") as saved_masks:
        found = [entry.model_dump(mode="json") for entry in saved_masks.entries.values()]
    assert_kept(json.loads(text)["workers"], found)


def test_a_saved_plan_passes_the_checks_before_a_move():
    (proposal,) = load(Plan, DATA / "plan.json").proposals
    clients = SimpleNamespace(settings=Settings(), actor="", clock=SimpleNamespace(time=float))
    move = for_proposal(clients, load(Snapshot, DATA / "snapshot.json"), proposal, "")
    assert move.after == proposal.after != move.before
    assert move.predicted_gain == proposal.gain > 0


@pytest.fixture
def search():
    snapshot, settings = load(Snapshot, DATA / "snapshot.json"), Settings()
    (topology,), cluster = snapshot.topologies, Cluster(snapshot)
    case = TopologyModel(cluster, topology, settings)
    return Search(case, read_constraints(topology, settings.planning), Reservations(cluster), 1.0)


def test_the_planners_former_search_still_finds_a_better_layout(search):
    brief = Brief("balanced")
    assert search.room(brief).model.benefit(search.run(brief)).gain > 0.2


def test_the_room_of_that_search_says_where_workers_could_go(search):
    room = search.room(Brief("balanced"))
    cluster, gathered = room.model.cluster, room.gather()
    assert len(gathered) == room.workers
    assert len(set(cluster.rack[gathered])) == 1
    assert len(room.spares()) == 0  # it has a worker on every supervisor
    cores, memory_mb = room.left()
    assert ((cores > 0) & (cores <= cluster.cores)).all()
    assert memory_mb.tolist() == cluster.memory_mb.tolist()


def test_hgp_plan_takes_the_snapshot_and_reports_the_same_fields():
    assert fields(ANSWERS["plan"]) - fields(interface.json_from(interface.PLAN, DATA)) == set()


def test_hgp_solve_reports_the_same():
    assert_kept(ANSWERS["solve"], interface.json_from(interface.SOLVE, DATA), but={"seconds"})


@pytest.fixture
def released_tree(zookeeper):
    """The settings that lead to it."""
    chroot = f"/{uuid.uuid4().hex}"
    client = KazooClient(zookeeper.address)
    client.start()
    for path, data in json.loads((DATA / "zookeeper.json").read_text()).items():
        client.create(chroot + path, base64.b64decode(data), makepath=True)
    client.stop()
    client.close()
    return {"servers": [zookeeper.address], "chroot": chroot}


def test_every_node_in_zookeeper_is_read_whole(released_tree):
    with Store(ZooKeeperSettings(**released_tree)) as store:
        found = interface.documents_in(store, SNAPSHOT["topologies"][0]["id"])
        assert not store.unreadable()
    assert_kept(ANSWERS["documents"], found)


@pytest.mark.parametrize("command", ["status", "history"])
def test_a_command_tells_the_same_of_that_tree(released_tree, tmp_path, command):
    (tmp_path / "hgp.yaml").write_text(json.dumps({"zookeeper": released_tree}))
    found = interface.json_from(command, tmp_path)
    assert_kept(ANSWERS[command], found, but={"age_secs"})
