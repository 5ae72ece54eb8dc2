"""`hgp plan` and `hgp apply` on files."""

import json

import pytest

from hgp_storm.model import Plan, Snapshot
from hgp_storm.model.files import load, save
from tests.support.moves import hgp
from tests.support.snapshots import Job, ad_pipeline, chain, nodes, snapshot

NAME = "[bold]ads\x1b[2J"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hgp.yaml").write_text("zookeeper: {servers: ['127.0.0.1:1'], timeout_secs: 1}")
    save(snapshot(nodes(5), Job(NAME, ad_pipeline())), tmp_path / "snapshot.json")
    return tmp_path / "snapshot.json"


def test_a_plan_shows_levels_restarts_and_gain_with_names_as_text(saved):
    shown = hgp("plan", "--snapshot", saved, "--out", "plan.json", "--html", "plan.html").stdout
    (proposal,) = load(Plan, saved.with_name("plan.json")).proposals
    assert rf"[bold]ads\x1b[2J: predicted gain {proposal.gain:.0%}" in shown
    assert f"{len(proposal.stopped)} of {len(proposal.before)} workers would restart" in shown
    assert f"{proposal.now.cost_by_level['rack']:,.0f}" in shown
    assert "Workers lost with one node: 25% before, 50% after. With one rack: 75% before" in shown
    assert "<html" in saved.with_name("plan.html").read_text()


@pytest.mark.parametrize(
    ("job", "advice"),
    [
        ({}, "opted in: hgp apply 'my plan.json'\n"),
        ({"managed": False}, "hgp apply 'my plan.json' --topology NAME\n"),
        ({"conf": {"topology.hgp.immovable": True}}, "Saved. It moves no worker.\n"),
    ],
)
def test_a_saved_plan_ends_with_the_command_that_would_apply_it(saved, job, advice):
    save(snapshot(nodes(5), Job(NAME, ad_pipeline(), **job)), saved)
    assert hgp("plan", "--snapshot", saved, "--out", "my plan.json").stdout.endswith(advice)


def test_a_move_for_relief_is_headed_by_it_and_a_topology_that_stays_is_told_why(saved):
    hot = Job("hot", chain(4, 1, secs=1e-4), 2, hosts=("node0",) * 2, groups=((1, 2), (3, 4)))
    spread = Job("spread", chain(3, 4, grouping="fields"), hosts=("node2", "node3") * 2)
    save(snapshot(nodes(4), hot, spread), saved)
    shown = " ".join(hgp("plan", "--snapshot", saved).stdout.split())
    assert "hot: takes 0.80 cores of overload off hot nodes, at a cost that is" in shown
    _, on_spread = shown.split("spread: no move would help")
    assert "It is bound by planning.max_node_share." in on_spread


def test_a_what_if_is_answered_and_cannot_be_applied(saved):
    options = "--without-node", "node0", "--traffic", 2, "--out", "plan.json", "--json"
    (proposal,) = json.loads(hgp("plan", "--snapshot", saved, *options).stdout)["proposals"]
    assert "node0" not in {worker["supervisor"] for worker in proposal["after"]}
    assert "what-if (without node0, with 2 times" in hgp("apply", "plan.json", check=False).stderr


def test_a_lost_worker_that_is_only_replaced_is_not_called_a_restart(saved):
    save(snapshot(nodes(5), Job("short", chain(2), workers=2)), saved)
    shown = hgp("plan", "--snapshot", saved, "--without-node", "node0").stdout
    assert "1 worker would start and none stop" in shown


def test_a_plan_never_overwrites_its_snapshot(saved):
    assert hgp("plan", "--snapshot", saved, "--out", saved.name, check=False).returncode == 2
    assert load(Snapshot, saved).topologies[0].name == NAME


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "line 1, column"),
        (lambda text: text.replace('"version":1', '"version":2', 1), "reads version 1 only"),
        (lambda text: text.replace("hgp-snapshot", "hgp-plan"), "not a snapshot"),
        (lambda text: text.replace('"rates":[', '"rates":[-1,', 1), "flows.0.rates.0"),
        (lambda text: text.replace('"senders":[', '"senders":[999,', 1), "one length"),
    ],
)
def test_a_damaged_snapshot_is_refused_with_place_and_cause(saved, damage, cause):
    saved.write_text(damage(saved.read_text()))
    refusal = hgp("plan", "--snapshot", saved, check=False)
    assert refusal.returncode == 1
    assert f"{saved}: " in refusal.stderr
    assert cause in refusal.stderr


def test_a_snapshot_with_a_byte_order_mark_reads_the_same(saved):
    clean = load(Snapshot, saved)
    saved.write_text("\ufeff\r\n" + saved.read_text() + "\r\n")
    assert load(Snapshot, saved) == clean


def test_an_ascii_terminal_shows_any_name(saved, monkeypatch):
    saved.write_text(saved.read_text().replace("[bold]ads", "zoë"))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert r"zo\xeb" in hgp("plan", "--snapshot", saved).stdout


def test_an_absent_zookeeper_is_named(saved):
    refusal = hgp("status", check=False)
    assert (refusal.returncode, "127.0.0.1:1 did not answer" in refusal.stderr) == (1, True)
