"""What the page draws, in Chromium."""

import re
import shlex
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hgp_storm.model import Supervisor
from hgp_storm.model.timeline import Timelines
from hgp_storm.planning import without_node
from tests.monitoring.browser import (
    CUT_TEXT,
    LEAST_CONTRAST,
    PHONE,
    commands_of,
    drawn_layout,
    figure,
    first_finding,
    rounds_in_chart,
    true_layout,
    visit,
)
from tests.monitoring.client import text_of
from tests.monitoring.states import (
    CORDON,
    aged,
    altered,
    busy_state,
    finished_move,
    planned,
    resubmitted,
    steered_state,
)
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot

pytestmark = pytest.mark.tools


@pytest.mark.parametrize("name", ["demo", "large"])
def test_both_layouts_are_drawn_as_planned(page, daemon, url, request, name):
    latest = request.getfixturevalue(name)
    (topology,), (proposal,) = latest.snapshot.topologies, latest.plan.proposals
    daemon.update(latest=aged(latest))

    visit(page, url, topology.name)

    now, proposed = page.locator(".panel").all()
    assert drawn_layout(now) == true_layout(latest.snapshot, topology, proposal.before)
    assert drawn_layout(proposed) == true_layout(latest.snapshot, topology, proposal.after)
    expect(now.locator(".worker[data-change=stop]")).to_have_count(len(proposal.stopped))
    expect(proposed.locator(".worker[data-change=start]")).to_have_count(len(proposal.started))
    links = proposal.now.node_links if name == "large" else proposal.now.links
    expect(now.locator(".flows path")).to_have_count(len(links))
    assert 0 < now.locator(".flows path:not(.spare)").count() <= 24
    costliest = max(proposal.now.streams, key=lambda score: score.cost).stream
    expect(page.locator("#streams tbody tr").first).to_contain_text(
        f"{costliest.source}→{costliest.target}"
    )


def test_a_component_or_a_worker_can_be_picked_out(page, open_saved, two_topologies):
    open_saved(two_topologies, "#ads")
    now = page.locator(".panel").first

    page.locator(".legend button", has_text="join").click()
    expect(now.locator(".executor:not(.faded)")).to_have_count(3)

    now.locator(".executor:not(.faded)").first.hover()
    expect(page.locator("#tip")).to_contain_text("join")

    now.locator(".worker").first.hover()
    links = two_topologies.plan.proposals[1].now.links
    own = sum(0 in link.workers for link in links)
    assert 0 < own < len(links)
    expect(now.locator(".flows path:not(.faded)")).to_have_count(own)


def test_numa_supervisors_are_drawn_as_sockets(page, open_saved):
    zones = [
        Supervisor(id=f"zone{zone}", ports=(6700 + zone,), memory_mb=4096, numa_zone=zone)
        for zone in (0, 1)
    ]
    stages = Stage("a", 1, emits=100), Stage("b", 1, {"a": "fields"})
    open_saved(planned(snapshot([node("big", supervisors=zones)], Job("t", stages, 2))))

    now = page.locator(".panel").first
    expect(now.locator(".socket")).to_have_text([re.compile("S06700"), re.compile("S16701")])
    expect(now.locator(".flows path")).to_have_attribute("data-level", "socket")


def test_it_follows_the_daemon_from_its_start_through_a_move(page, daemon, url, demo):
    (proposal,) = demo.plan.proposals
    page.goto(url)
    expect(page.locator("h1")).to_have_text("Measuring the first window")

    for secs in (40, 20, 0):
        daemon.update(latest=aged(demo, secs))
        text_of(f"{url}/healthz")
    daemon.update(history=(finished_move(proposal, secs_ago=10),))

    expect(page.locator("#timeline .mark")).to_have_text("move")
    assert rounds_in_chart(page) == 3
    expect(page.locator("#moves li")).to_contain_text(
        re.compile("predicted 60% lower.*measured 57% lower")
    )


def test_steering_has_its_own_figure_and_history(page, daemon, url):
    daemon.update(**steered_state())
    page.goto(url)

    expect(figure(page, "Acks")).to_contain_text("Steered")
    expect(first_finding(page).locator(".wins")).to_contain_text(
        re.compile("by steering.*by moving")
    )
    kept, undone = page.locator("#moves li").all()
    expect(kept).to_contain_text("Steeredpredicted 30% lowermeasured 27% lowerrestarts 0")
    expect(undone).to_contain_text("latency rose from <b>5</b> to 90 ms")


def test_empty_and_failed_states_say_what_is_the_matter(page, daemon, url, demo):
    def shown(**changes):
        daemon.update(**changes)
        page.goto(url)
        return page.locator("body").inner_text()

    text = shown(problem="Nimbus does not answer")
    assert "The cluster cannot be read" in text
    assert "Nimbus does not answer" in text

    nothing = demo.snapshot.model_copy(update={"nodes": (), "topologies": ()})
    assert "No topology is running" in shown(problem=None, latest=aged(planned(nothing)))
    assert "Stale data" not in shown(latest=aged(demo))
    assert "Stale data" in shown(latest=aged(demo, secs=600))


def test_an_unmeasured_topology_is_drawn_without_figures(page, open_saved, demo):
    (topology,) = demo.snapshot.topologies
    silent = altered(demo, topology.name, measurement=None, unmeasured_because="a worker is silent")

    open_saved(planned(silent.snapshot))

    expect(first_finding(page)).to_contain_text("worker is silent")
    expect(page.locator(".executor")).to_have_count(len(topology.executors))
    expect(page.locator(".figures")).to_have_count(0)
    expect(page.locator(".host").first).to_contain_text("– of")
    assert not re.search("NaN|null|undefined", page.locator("body").inner_text())


def test_nodes_keep_their_load_during_a_move(page, daemon, url, demo):
    def loads(latest):
        daemon.update(latest=aged(latest))
        page.goto(url)
        hosts = page.locator(".panel").first.locator(".host")
        expect(hosts).to_have_count(len(demo.snapshot.nodes))
        return hosts.all_inner_texts()

    before = loads(demo)
    moving = altered(demo, demo.snapshot.topologies[0].name, measurement=None)

    assert loads(planned(moving.snapshot)) == before


def test_a_topology_that_cannot_be_planned_says_why(page, open_saved):
    machines = node("a", ports=1, memory_mb=200), node("b", ports=1, memory_mb=200)
    full = snapshot(machines, Job("t", (Stage("s", 2),), 2))
    latest = planned(without_node(full, "b"))

    open_saved(latest)

    expect(first_finding(page)).to_contain_text(latest.plan.proposals[0].declined, ignore_case=True)


def test_among_many_workers_the_restarts_stand_out(page, open_saved):
    cluster = snapshot(nodes(20), Job("wide", chain(2, 40), 40))
    latest, (topology,) = planned(cluster, explain=False, effort=0.1), cluster.topologies
    moved = (worker.model_copy(update={"port": 6707}) for worker in topology.workers[17:20])
    after = (*topology.workers[:17], *moved, *topology.workers[20:])
    proposal = latest.plan.proposals[0].model_copy(update={"after": after})

    open_saved(replace(latest, plan=latest.plan.model_copy(update={"proposals": (proposal,)})))

    now = page.locator(".panel").first
    expect(now.locator(".changed h4")).to_have_text("3 of 40 workers would stop")
    expect(now.locator(".changed li")).to_have_text(
        [f"{worker.supervisor}:{worker.port}" for worker in proposal.stopped]
    )
    changed = {worker.supervisor for worker in (*proposal.stopped, *proposal.started)}
    assert {host for host, _ in drawn_layout(now)} == changed
    expect(now.locator(".worker[data-change]").first).to_have_css("outline-style", "dashed")
    expect(now.locator(".worker:not([data-change])").first).to_have_css("opacity", "0.35")

    page.get_by_role("button", name="Show all 20 hosts").click()
    expect(now.locator(".worker")).to_have_count(40)


def test_data_streams_come_first_and_the_acks_are_one_row(page, open_saved):
    bolts = (Stage(f"s{k}", 1 + k % 3, {f"s{k - 1}": "fields"}, 0.9) for k in range(1, 12))
    job = Job("t", (Stage("s0", 2, emits=10_000), *bolts), acked=True)
    latest = planned(snapshot(nodes(4), job), explain=False)
    scores = latest.plan.proposals[0].now.streams
    data = [score for score in scores if not score.stream.carries_acks]
    open_saved(latest)
    rows, acks = page.locator("#streams tbody tr"), page.locator("#streams tfoot tr")

    expect(rows).to_have_count(8)
    expect(page.locator("#streams tbody")).not_to_contain_text("__acker")
    expect(acks).to_have_text(re.compile(f"Acks{len(scores) - len(data)} streams.*across racks"))

    page.get_by_role("button", name="Show all 11").click()
    page.get_by_role("button", name="Unfold the acks").click()
    expect(page.locator("#streams tr:has(td)")).to_have_count(len(scores))

    across_racks = {score.stream.source: score.rate_by_level.get("rack", 0) for score in data}
    assert len(set(across_racks.values())) > 1
    for descending in (True, False):
        page.get_by_role("button", name="Crossing").click()
        sources = rows.locator(".end:first-child .name").all_text_contents()
        shown = [round(across_racks[source]) for source in sources]
        assert shown == sorted(shown, reverse=descending)


def test_a_resubmitted_topology_keeps_its_past(page, daemon, url, demo):
    (proposal,) = demo.plan.proposals
    name, again = proposal.topology_name, resubmitted(demo, proposal.topology_name)
    killed = altered(demo, name, status="killed")
    for latest in (aged(demo, 40), aged(demo, 30), aged(killed, 20), aged(again)):
        daemon.update(latest=latest, history=(finished_move(proposal, secs_ago=25),))
        text_of(f"{url}/healthz")

    visit(page, url, name)

    expect(page.locator("#moves li")).to_contain_text(["Resubmitted", "MovedEarlier submission"])
    expect(page.locator("#timeline .mark")).to_have_text(["resubmitted", "move"])
    expect(page.locator("#decisions li")).to_contain_text(["1 round", "2 rounds"])
    assert rounds_in_chart(page) == 3


def test_the_chart_goes_on_from_what_an_earlier_daemon_saved(page, daemon, url, demo):
    saved = Timelines()
    for latest in (aged(demo, secs) for secs in (1000, 985, 970)):
        saved = saved.with_round(latest.snapshot, latest.plan, latest.decisions)
    for secs in (15, 0):
        daemon.update(latest=aged(demo, secs))
        text_of(f"{url}/healthz")
    daemon.update(saved_timelines=saved)

    page.goto(url)

    expect(page.locator("#decisions li")).to_contain_text(["5 rounds"])
    expect(page.locator(".chart .measured")).to_have_count(2)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_is_legible(page, daemon, url, two_topologies, scheme):
    daemon.update(**busy_state(two_topologies), paused=True, problem="No answer.")
    page.emulate_media(color_scheme=scheme)

    for address, title in (("/", re.compile("warning")), ("ads", "ads"), ("/hosts/node1", "node1")):
        visit(page, f"{url}/#{address}", title)
        page.fill("#search", "node")
        assert page.evaluate(LEAST_CONTRAST) >= 4.5


def test_a_phone_and_long_names_lose_nothing(page, daemon, url):
    name, bolt, host = (
        f"{kind}{'_with_a_very_long_name' * 4}" for kind in ("topology", "bolt", "host")
    )
    stages = Stage("a", 2, emits=9000), Stage(bolt, 2, {"a": "fields"})
    machines = node(host, host), *nodes(11)
    latest = planned(snapshot(machines, Job(name, stages, 3, acked=True), Job("other", stages, 1)))
    daemon.update(latest=aged(latest), cordons=(CORDON.model_copy(update={"host": host}),))

    for address, title in (("/", re.compile("warning")), (f"/hosts/{host}", host), (name, name)):
        visit(page, f"{url}/#{address}", title)
        cells = []
        for size in ({"width": 1440, "height": 900}, {"width": 800, "height": 900}, PHONE):
            page.set_viewport_size(size)
            assert page.evaluate(CUT_TEXT) == [], (address, size)
            cells.append([cell.split() for cell in page.locator("td:visible").all_inner_texts()])
        assert cells[0] == cells[-1] != []
    expect(page.locator("#streams .crossings").first).to_contain_text("across racks")
    expect(page.locator("#streams .crossings").first).to_be_visible()


def test_a_large_topology_fits_a_phone(page, open_saved, large):
    page.set_viewport_size(PHONE)
    open_saved(large)
    assert page.evaluate(CUT_TEXT) == []
    assert page.locator(".executor").first.bounding_box()["width"] >= 7


def test_colour_is_never_the_only_sign(page, daemon, url, two_topologies):
    daemon.update(**busy_state(two_topologies) | {"move": None})
    visit(page, f"{url}/#ads", "ads")

    codes = page.locator(".panel .executor").evaluate_all(
        "(all) => all.map((e) => [e.dataset.component, getComputedStyle(e, '::after').content])"
    )
    assert len(dict(codes)) == len(set(dict(codes).values())) == 6
    for worker in page.locator(".worker[data-change]").all():
        expect(worker).to_contain_text(re.compile("stops|starts"))
    for bar in page.locator(".crossings").all():
        assert bar.locator("i").count() == bar.locator("span").count()

    visit(page, f"{url}/#/", re.compile("warning"))
    icons = page.locator(".severity").evaluate_all(
        "(all) => all.map((e) => [e.ariaLabel, e.innerHTML])"
    )
    assert len(dict(icons)) == len(set(dict(icons).values())) >= 3


def test_a_saved_file_requests_nothing_and_the_live_page_only_what_it_shows(
    page, daemon, url, open_saved, two_topologies
):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    open_saved(two_topologies, "#ads")
    page.locator(".host a").first.click()
    expect(page.locator("#tenants")).to_contain_text("ads")
    assert len(requests) == 1

    daemon.update(latest=aged(two_topologies))
    with page.expect_response("**/overview"):
        page.goto(f"{url}/#ads")
    assert {each.removeprefix(url) for each in requests[1:]} == {
        "/", "/api/page/overview", "/api/page/topologies/ads",
    }  # fmt: skip


def test_names_stay_text(page, daemon, url, open_saved):
    name = "</script><!--<img src=x onerror=alert(1)>\"'&amp; $data #%zz?é" + "W" * 200
    stages = Stage(name, 2, emits=100), Stage("__proto__", 2, {name: "fields"})
    machines = node(name, name), node("constructor")
    latest = planned(snapshot(machines, Job(name, stages, 2), Job("other", stages, 1)))
    cordon = CORDON.model_copy(update={"host": name, "actor": name, "reason": name})
    daemon.update(**busy_state(latest) | {"cordons": (cordon,)}, problem=name)

    for show in (lambda: page.goto(url), lambda: open_saved(latest)):
        show()
        page.locator("#topologies a", has_text=name).click()
        for place in ("h1", ".legend .name", ".host .name", ".rack h4", ".stream .name"):
            expect(page.locator(place).first).to_contain_text(name)
        page.locator(".host").first.hover()
        expect(page.locator("#tip strong")).to_have_text(name)
        page.locator(".host a").first.click()
        expect(page.locator("#tenants")).to_contain_text(name)
        assert shlex.split(commands_of(first_finding(page))[0])[-1] == name
        expect(page.locator("img")).to_have_count(0)
        assert page.evaluate(CUT_TEXT) == []
