"""Every name, command, flag, setting and metric of the first release is still offered."""

import json
from pathlib import Path

import pytest

from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS
from hgp_storm.observing.conf import MANAGED_KEY
from hgp_storm.planning import bears_on_placement
from tests.released import interface

RELEASED = json.loads((Path(__file__).with_name("data") / "interface.json").read_text())


def broken_calls(then, now):
    """What keeps a call that suited the parameters `then` from suiting the parameters `now`."""

    def parse(parameters):
        by_place = [word.rstrip("=") for word in parameters.split(" *")[0].split() if word != "*"]
        words = [word for word in parameters.split() if word != "*"]
        required = {word for word in words if word.isidentifier()}
        return by_place * (parameters[:1] != "*"), {w.rstrip("=") for w in words}, required

    (old_places, old_names, old_required), (places, names, required) = parse(then), parse(now)
    broken = [f"{name} is gone" for name in sorted(old_names - names)]
    broken += [f"{name} is required" for name in sorted(required - old_required)]
    if places[: len(old_places)] != old_places:
        broken.append("the order has changed")
    return broken


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a b= c= d= * e=", []),
        ("a b=", ["c is gone"]),
        ("a b * c=", ["b is required"]),
        ("a d= b= * c=", ["the order has changed"]),
        ("a * b= c=", ["the order has changed"]),
    ],
)
def test_the_comparison_sees_each_way_to_break_a_call(now, broken):
    assert broken_calls("a b= * c=", now) == broken


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_keeps_its_members_and_their_arguments(name):
    then, now = RELEASED["names"][name], interface.describe(name)
    assert then.keys() - now.keys() == set()
    broken = {
        member: broken_calls(parameters, now[member] or "")
        for member, parameters in then.items()
        if parameters is not None
    }
    assert {member: causes for member, causes in broken.items() if causes} == {}


def test_a_star_import_still_brings_every_name():
    assert RELEASED["names"].keys() - interface.exported_names() == set()


def test_every_command_keeps_its_arguments_flags_and_choices():
    def spelled_out(commands):
        return {f"{path} {word}" for path, words in commands.items() for word in ("", *words)}

    assert spelled_out(RELEASED["commands"]) - spelled_out(interface.commands()) == set()


def test_every_key_of_the_settings_remains():
    assert set(RELEASED["settings"]) - set(interface.settings_keys()) == set()


def test_every_key_that_a_topology_could_set_remains():
    assert MANAGED_KEY == "topology.hgp.managed"
    released = "immovable", "state.may.be.lost", "worker.heap.mb"
    assert [key for key in released if not bears_on_placement(f"topology.hgp.{key}")] == []


def test_the_java_classes_in_storm_yaml_keep_their_names():
    assert (SCHEDULER_CLASS, HOOK_CLASS) == ("hgp.scheduler.HgpScheduler", "hgp.hook.TrafficHook")


def test_every_metric_keeps_its_labels():
    now = interface.metrics()
    assert {name: now.get(name) for name in RELEASED["metrics"]} == RELEASED["metrics"]
