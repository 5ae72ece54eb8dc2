"""The answers that the page leads with, in Chromium."""

import re
import shlex
from dataclasses import replace

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from hgp_cli.main import hgp
from hgp_storm.model import Outcome
from hgp_storm.model.files import save
from tests.monitoring.browser import commands_of, figure, first_finding, visit
from tests.monitoring.states import CORDON, aged, altered, finished_move, planned
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot

pytestmark = pytest.mark.tools

HOT_KEY = Stage("a", 1, emits=1000), Stage("b", 4, {"a": "fields"}, secs=1.2e-3, skew=2)


def test_the_cluster_leads_with_what_is_most_pressing(page, daemon, url):
    jobs = Job("calm", chain(2, 1), 1), Job("spread-out", chain()), Job("hot", HOT_KEY, 1)
    latest = planned(snapshot((*nodes(4), node("shaky", blacklisted=True)), *jobs))
    daemon.update(latest=aged(latest))

    visit(page, url, "2 warnings and 1 change worth making")

    hot, shaky, move = page.locator(".finding").all()
    limit = latest.plan.proposals[2].saturation_now
    expect(hot).to_contain_text(f"hotSaturates at 1.2× its traffic{limit.sentence} {limit.remedy}")
    expect(shaky).to_contain_text("Host shakyBlacklisted by Storm")
    expect(move.locator(".costs")).to_contain_text(re.compile("workers restart.*A pause of about"))
    expect(figure(page, "Least headroom")).to_contain_text("1.2×hot saturates first")
    expect(page.locator("#topologies td:first-child")).to_have_text(["hot", "spread-out", "calm"])


def test_a_move_says_what_it_wins_in_cores_and_headroom(page, daemon, url):
    # At this rate, sending tuples takes more of a host than the executors do.
    job = Job("busy", chain(4, 1, rate=400_000, secs=1e-7), 4)
    latest = planned(snapshot(nodes(4, cores=1), job), max_node_share=1, mode="pack")
    (proposal,) = latest.plan.proposals
    now, then = proposal.saturation_now.headroom, proposal.saturation_planned.headroom
    assert proposal.cores_saved > 0.1 and then > 1.1 * now
    daemon.update(latest=aged(latest))

    visit(page, url, "busy")

    wins = page.locator(".wins")
    expect(wins).to_contain_text(f"{proposal.cores_saved:.2f} cores saved")
    expect(wins).to_contain_text(f"Headroom {now:.1f}× → {then:.1f}×")
    expect(figure(page, "Headroom")).to_contain_text(f"{now:.1f}×→{then:.1f}×")


@pytest.mark.parametrize("over_plain_http", [False, True])
def test_a_command_can_be_copied(page, daemon, url, demo, over_plain_http):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    daemon.update(latest=aged(demo))
    page.goto(url)
    page.evaluate("window.clipboard = navigator.clipboard")
    if over_plain_http:
        page.evaluate("delete Navigator.prototype.clipboard")

    page.get_by_role("button", name="Copy").last.click()

    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("clipboard.readText()") == "hgp apply plan.json --topology ad-analytics"


@pytest.mark.parametrize(
    ("explain", "answer"),
    [
        (True, r"It is bound by planning.max_node_share. With a higher share.*could save \d+%"),
        (False, "from s0 to s1 .fields.. Fewer workers or another grouping.*hgp plan"),
    ],
)
def test_a_topology_that_stays_says_what_binds_and_what_to_do(page, daemon, url, explain, answer):
    job = Job("t", chain(2, 1, grouping="fields"), 2)
    daemon.update(latest=aged(planned(snapshot(nodes(2, racks=1), job), explain=explain)))

    visit(page, url, "t")

    expect(first_finding(page)).to_contain_text(re.compile(f"No move would help.*{answer}"))


def test_one_gain_has_one_figure(page, daemon, url):
    # Where agents pin threads, the move's gain without sockets and cores is another number.
    latest = planned(snapshot(nodes(2, racks=1, sockets=2), Job("t", chain(4, 2))))
    (proposal,) = latest.plan.proposals
    assert f"{proposal.gain:.0%}" != f"{proposal.benefit.gain:.0%}"
    daemon.update(latest=aged(latest))

    visit(page, url, "t")

    text = page.locator("main").inner_text()
    said = re.findall(r"(\d+%) lower|lower the cost by (\d+%)|[−+](\d+%)", text)
    assert ["".join(groups) for groups in said] == [f"{proposal.gain:.0%}"] * 3
    assert not re.search(f"{proposal.benefit.gain:.0%}(?! in the worker)", text)


def test_a_move_to_restore_the_spread_says_so(page, daemon, url):
    job = Job("t", chain(2, 2, grouping="fields"), 4, hosts=("node0",) * 4)
    drained = altered(planned(snapshot(nodes(4), job)), "t", workers_before_drain=4)
    daemon.update(latest=aged(planned(drained.snapshot)))

    visit(page, url, "t")

    finding = first_finding(page)
    expect(finding.locator("h3")).to_have_text("A move would restore the spread that a drain took")
    expect(finding.locator(".wins")).to_contain_text("Workers on one host 100% → 50%")
    expect(finding.locator(".costs")).to_contain_text("higher cost")
    expect(figure(page, "Workers lost with one host")).to_contain_text("100%→50%")


def test_a_cordon_is_followed_until_its_host_is_stopped(page, daemon, url):
    def on(*hosts, count=3):
        job = Job("t", chain(2, 1), 1, hosts=hosts)
        return aged(planned(snapshot(nodes(3)[:count], job)))

    daemon.update(latest=on("node1"), cordons=(CORDON,))
    visit(page, url, "t")
    page.locator(".host", has_text="Cordoned").get_by_role("link").click()

    finding = first_finding(page)
    expect(finding).to_contain_text("still runs 1 workerCordoned by ana@ops: new disk.")
    assert commands_of(finding) == ["hgp drain node1"]

    daemon.update(latest=on("node0", count=1))
    expect(finding).to_contain_text("Cordoned and stopped")
    assert commands_of(finding) == ["hgp uncordon node1"]

    page.get_by_role("link", name="Cluster", exact=True).click()
    expect(page.locator("#hosts tbody tr").first).to_contain_text("node1CordonedStopped")
    expect(figure(page, "Hosts that take workers")).to_contain_text("1of 21 cordoned")


def test_a_harmful_move_comes_before_all_else(page, daemon, url, demo):
    failed = finished_move(demo.plan.proposals[0], secs_ago=60, outcome=Outcome.FAILED)
    daemon.update(latest=aged(demo), history=(failed,))

    page.goto(url)

    expect(first_finding(page)).to_contain_text("Its last move did harm")
    assert shlex.split(*commands_of(first_finding(page))) == ["hgp", "rollback", "ad-analytics"]


def test_the_file_of_a_lost_host_has_the_affected_topologies_first(page, tmp_path):
    jobs = [Job(f"big{n}", chain(rate=50_000), hosts=("node0", "node2")) for n in range(2)]
    jobs += [
        Job("hot", HOT_KEY, 1, hosts=("node3",)),
        Job("small", chain(2, 1), 1, hosts=("node1",)),
    ]
    save(snapshot(nodes(4, cores=16), *jobs), saved := tmp_path / "snapshot.json")
    file = tmp_path / "plan.html"
    arguments = ["plan", "--snapshot", saved, "--without-node", "node1", "--html", file]
    assert CliRunner().invoke(hgp, list(map(str, arguments))).exit_code == 0

    visit(page, file.as_uri(), "1 topology would lose workers")

    expect(first_finding(page)).to_contain_text("small2 executors would have no worker")
    expect(page.locator("#topologies td").first).to_have_text("small")
    expect(page.locator(".command")).to_have_count(0)
    first_finding(page).get_by_role("link").click()
    expect(page.locator(".panel").last.locator(".executor")).to_have_count(2)
    assert not re.search(r"NaN|null|undefined|\b0% (lower|higher)", page.inner_text("body"))


def test_a_cost_that_rises_from_nothing_is_no_percentage(page, open_saved):
    # It all runs in one worker, which its host cannot hold.
    job = Job("t", chain(2, 2, grouping="fields", secs=1.5e-4), 2, hosts=("node0",))
    latest = planned(snapshot(nodes(2, cores=2), job))
    (proposal,) = latest.plan.proposals
    assert proposal.now.cost == 0 < proposal.planned.cost

    open_saved(replace(latest, decisions=()))

    relief = page.locator(".finding", has_text="relieve its overloaded hosts")
    expect(relief).to_contain_text(f"The cost rises from 0 to {proposal.planned.cost:,.0f}")
    assert not re.search(r"\b0% (lower|higher)|NaN", page.inner_text("body"))
