"""`hgp advise` on files."""

import json

import pytest

from hgp_storm.model.files import save
from tests.support.moves import hgp
from tests.support.snapshots import Job, ad_pipeline, chain, nodes, snapshot

NAME = "<b>ads</b> & co"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cluster = snapshot(nodes(5, cores=16), Job(NAME, ad_pipeline()), Job("asleep", chain()))
    asleep = {"measurement": None, "unmeasured_because": "it is inactive"}
    save(
        cluster.with_topology(cluster.topologies[1].model_copy(update=asleep)), tmp_path / "s.json"
    )
    return tmp_path / "s.json"


def test_the_json_has_the_bottleneck_and_the_headroom_of_each(saved):
    ads, asleep = json.loads(hgp("advise", "--snapshot", saved, "--json").stdout)["topologies"]
    assert (ads["name"], ads["bottleneck"]) == (NAME, "parse")
    assert ads["headroom"] == pytest.approx(15)
    assert (asleep["bottleneck"], asleep["headroom"]) == (None, None)


def test_the_terminal_and_the_report_say_the_same_with_names_as_text(saved):
    shown = hgp("advise", "--snapshot", saved, "--traffic", 20, "--html", "advice.html").stdout
    report = saved.with_name("advice.html").read_text()
    for sentence in (
        "The executors of parse are full at 15 times the traffic.",
        "parse needs 5 executors, but has only 3 tasks.",
        "No advice: it is inactive.",
        "The cluster survives the loss of any one node.",
    ):
        assert sentence in shown
        assert sentence in report
    assert NAME in shown
    assert "<h2>&lt;b&gt;ads&lt;/b&gt; &amp; co</h2>" in report


def test_a_mistyped_topology_gets_a_suggestion(saved):
    result = hgp("advise", "aslep", "--snapshot", saved, check=False)
    assert result.returncode == 1
    assert "no topology is named 'aslep'. Did you mean 'asleep'?" in result.stderr


def test_a_plan_gives_cores_and_headroom_and_warns_of_what_would_saturate(saved):
    usual, swamped = (hgp("plan", "--snapshot", saved, "--traffic", x).stdout for x in (1, 30))
    assert "cores. Headroom: 15.0 times before" in usual
    assert "Warning" not in usual
    assert "Warning: it cannot carry this traffic. The executors of parse are full" in swamped
