import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.java import compile_jar
from hgp_core.errors import InputError
from hgp_storm.jar import HOOK_CLASS, ToolError
from hgp_storm.planning.losses import given_name
from hgp_storm.submit import submit_java
from tests.support.topologies import kill_topologies

OWN_HOOK = "org.apache.storm.hooks.BaseTaskHook"


@pytest.fixture(scope="module")
def jar(tmp_path_factory):
    return compile_jar(sorted(Path(__file__).parent.glob("*.java")), tmp_path_factory.mktemp("jar"))


@pytest.fixture(scope="module")
def submitted(cluster, jar):
    command = [sys.executable, "-m", "hgp_cli", "submit", jar, "Stateful", "java", "--its-own=é"]
    options = ["--workers", "1", "--set", 'list=["a,b", "c=d+é"]', "--config", cluster.config_file]
    options += ["--set", f'topology.auto.task.hooks=["{OWN_HOOK}"]']
    output = subprocess.run([*command, *options], check=True, capture_output=True, text=True).stdout
    [topology] = [each for each in cluster.nimbus.topologies() if each.name == "java"]
    assert topology.id in output
    yield topology.id
    kill_topologies(cluster, {"java"})


def test_the_program_gets_its_arguments_and_our_settings_win(cluster, submitted):
    conf = cluster.nimbus.conf(submitted)
    assert conf["note"] == "--its-own=é"
    assert conf["topology.workers"] == 1
    assert conf["list"] == ["a,b", "c=d+é"]


def test_the_local_cluster_adds_its_hook_to_a_topologys_own(cluster, submitted):
    assert cluster.nimbus.conf(submitted)["topology.auto.task.hooks"] == [OWN_HOOK, HOOK_CLASS]


def test_state_that_a_restart_would_lose_is_detected(cluster, submitted):
    components = cluster.nimbus.structure(submitted).components
    assert {each.name: each.memory_state for each in components if each.memory_state} == {
        "window": "windowed",
        "state-window": "windowed",
        "state": "stateful",
        "$checkpointspout": "checkpoint",
    }
    assert {each.name for each in components if each.checkpointed} == {
        "state",
        "stored-state",
        "state-window",
        "stored-window",
    }
    assert {each.name for each in components if each.keyed} == {"partial", "state"}


def test_trident_state_is_in_memory_unless_known_to_be_external(cluster, jar):
    try:
        (topology_id,) = submit_java(cluster.nimbus, jar, "Tridents", ["tridents"])
        components = cluster.nimbus.structure(topology_id).components
    finally:
        kill_topologies(cluster, {"tridents"})
    states = {given_name(each.name): each.memory_state for each in components}
    masters = [states.pop(name) for name in list(states) if name.startswith("$mastercoord-")]
    assert sorted(masters, key=str) == [None, None, "trident_position"]
    assert {name: state for name, state in states.items() if state} == {
        "window": "windowed",
        **dict.fromkeys(
            ["memory", "mixed", "cached", "derived", "lookup", "queried"], "trident_state"
        ),
        **dict.fromkeys(
            ["spout-fixed", "spout-rich", "spout-own", "$spoutcoord-spout-own"], "trident_position"
        ),
    }
    assert {"plain", "external", "twice", "downstream", "spout-ask0"} <= states.keys()


def test_every_kind_of_grouping_is_told_apart(cluster, submitted):
    streams = cluster.nimbus.structure(submitted).streams
    assert {
        s.target: s.grouping for s in streams if (s.source, s.name) == ("words", "default")
    } == {
        "plain": "local_or_shuffle",
        "partial": "custom",
        "window": "all",
        "state": "global",
        "stored-state": "none",
        "state-window": "shuffle",
        "stored-window": "shuffle",
    }


def test_a_program_that_fails_is_an_error(cluster, jar):
    with pytest.raises(ToolError, match=r"Absent in .* ended with code 1"):
        submit_java(cluster.nimbus, jar, "Absent")


def test_a_file_that_is_no_jar_is_refused_before_nimbus_is_asked(tmp_path):
    (tmp_path / "app.jar").write_text("<html>")
    with pytest.raises(InputError, match=r"app\.jar: not a jar"):
        submit_java(None, tmp_path / "app.jar", "Main")


def test_shared_memory_is_read(cluster, submitted):
    (region,) = cluster.nimbus.structure(submitted).shared_memory
    assert (region.name, region.components) == ("table", ("plain",))
    assert (region.supervisor_offheap_mb, region.worker_heap_mb) == (64, 0)
