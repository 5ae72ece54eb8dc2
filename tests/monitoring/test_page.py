"""The page in Chromium. `data/demo-snapshot.json` is `hgp snapshot` of the demo's topology."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from hgp_monitoring import render_page, serve
from hgp_storm.model import Snapshot, Supervisor
from hgp_storm.model.files import load
from hgp_storm.planning import without_node
from tests.monitoring.client import text_of
from tests.monitoring.states import aged, altered, busy_state, finished_move, planned, steered_state
from tests.support.snapshots import Job, Stage, node, nodes, snapshot

pytestmark = pytest.mark.tools

LEAST_CONTRAST = """() => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  const luminance = (colours) => {
    for (const colour of colours) {
      pen.fillStyle = colour;
      pen.fillRect(0, 0, 1, 1);
    }
    const linear = (c) => (c <= 10 ? c / 3294 : ((c / 255 + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map(linear);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const style = getComputedStyle;
  const behind = (e) => (e ? [...behind(e.parentElement), style(e).backgroundColor] : []);
  const hasText = (e) => [...e.childNodes].some((n) => n.nodeType === 3 && n.data.trim());
  const ratios = [...document.querySelectorAll("body :not(script, svg *)")]
    .filter((e) => hasText(e) && e.checkVisibility())
    .map((e) => luminance([style(e).color]) / luminance(behind(e)));
  return Math.min(...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}"""
OVERFLOWS = "document.documentElement.scrollWidth > document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def demo():
    return planned(load(Snapshot, Path(__file__).parent / "data" / "demo-snapshot.json"))


@pytest.fixture(scope="module")
def large():
    """2,000 executors in 110 workers, on hosts with names as long as real ones."""
    stages = (
        Stage("events", 200, emits=2e6),
        Stage("parse", 400, {"events": "shuffle"}, secs=3e-5),
        Stage("sessions", 400, {"parse": "same_key"}),
        Stage("enrich", 400, {"sessions": "same_key"}, secs=2e-5),
        Stage("score", 400, {"enrich": "same_key"}, emits=0.1),
        Stage("store", 200, {"score": "same_key"}),
    )
    hardware = {"cores": 16, "ports": 12, "memory_mb": 65536, "sockets": 2}
    machines = [node(f"storm-{i:02}.eu.example", f"r{i // 10}", **hardware) for i in range(30)]
    return planned(snapshot(machines, Job("clicks", stages, 110)), effort=0.1)


@pytest.fixture
def open_saved(page, tmp_path):
    def open_saved(latest):
        path = tmp_path / "plan.html"
        path.write_text(render_page(latest.snapshot, latest.plan), encoding="utf-8")
        page.goto(path.as_uri())

    return open_saved


def drawn_layout(panel):
    """The components in each worker, by its node and port."""
    rows = panel.locator(".worker").evaluate_all(
        """(rows) => rows.map((row) => [
          row.closest(".node").querySelector(".name").textContent,
          parseInt(row.querySelector(".port").textContent),
          [...row.querySelectorAll(".executor")].map((square) => square.dataset.component),
        ])"""
    )
    return {(host, port): sorted(components) for host, port, components in rows}


def true_layout(latest, layout):
    hosts = {
        supervisor.id: node.host.removesuffix(".eu.example")
        for node in latest.snapshot.nodes
        for supervisor in node.supervisors
    }
    components = {e.first_task: e.component for e in latest.snapshot.topologies[0].executors}
    return {(hosts[w.supervisor], w.port): sorted(map(components.get, w.executors)) for w in layout}


@pytest.mark.parametrize("name", ["demo", "large"])
def test_both_layouts_are_drawn_as_planned(page, daemon, url, request, name):
    latest = request.getfixturevalue(name)
    (proposal,) = latest.plan.proposals
    daemon.update(latest=aged(latest))

    page.goto(url)

    now, proposed = page.locator(".panel").all()
    assert drawn_layout(now) == true_layout(latest, proposal.before)
    assert drawn_layout(proposed) == true_layout(latest, proposal.after)
    expect(now.locator("[data-fate=restarts]")).to_have_count(len(proposal.stopped))
    expect(proposed.locator("[data-fate=new]")).to_have_count(len(proposal.started))
    links = proposal.now.node_links if name == "large" else proposal.now.links
    expect(now.locator(".flows path")).to_have_count(len(links))
    assert 0 < now.locator(".flows path:not(.spare)").count() <= 24
    costliest = max(proposal.now.streams, key=lambda score: score.cost).stream
    expect(page.locator("#streams tbody tr").first).to_contain_text(
        f"{costliest.source}→{costliest.target}"
    )


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("name", ["demo", "large"])
def test_it_is_legible(page, daemon, url, request, name, scheme):
    daemon.update(**busy_state(request.getfixturevalue(name)), paused=True, problem="No answer.")
    page.emulate_media(color_scheme=scheme)

    page.goto(url)

    assert page.evaluate(LEAST_CONTRAST) >= 4.5
    for width in (1440, 390):
        page.set_viewport_size({"width": width, "height": 900})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        assert not page.evaluate(OVERFLOWS)
        assert page.locator(".executor").first.bounding_box()["width"] >= 7


def test_the_theme_follows_the_system_until_it_is_switched(page, url):
    page.goto(url)
    bar, white = page.locator(".bar"), "rgb(255, 255, 255)"
    expect(bar).to_have_css("background-color", white)
    page.emulate_media(color_scheme="dark")
    expect(bar).not_to_have_css("background-color", white)
    page.click("#theme")
    expect(bar).to_have_css("background-color", white)


def test_it_opens_on_the_costliest_topology_and_links_to_the_others(
    page, daemon, url, two_topologies
):
    daemon.update(latest=aged(two_topologies))
    page.goto(url)

    expect(page.locator("h1")).to_have_text("ads")
    expect(page.locator(".legend .name")).to_have_text(
        ["events", "parse", "filter", "project", "join", "campaigns"]
    )
    expect(page.locator(".panel").last.locator(".socket .worker")).to_have_count(4)
    for decision in two_topologies.decisions:
        expect(page.locator("#decisions")).to_contain_text(decision.sentence)

    page.locator("nav a", has_text="words").click()
    page.reload()
    expect(page.locator("h1")).to_have_text("words")


def test_a_component_or_a_worker_can_be_picked_out(page, open_saved, two_topologies):
    open_saved(two_topologies)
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


def test_on_a_large_cluster_the_unused_nodes_shrink_to_tiles(page, open_saved):
    job = Job("t", (Stage("a", 1),), hosts=("node55",), workers=1)
    open_saved(planned(snapshot(nodes(60, racks=6), job)))

    now = page.locator(".panel").first
    expect(now.locator(".rack h4")).to_have_text(["rack5", "5 other racks"])
    expect(now.locator(".node")).to_have_count(1)
    expect(now.locator(".tiles i")).to_have_count(59)


def test_it_follows_the_daemon_from_its_start_through_a_move(page, daemon, url, demo):
    (proposal,) = demo.plan.proposals
    page.goto(url)
    expect(page.locator("h1")).to_have_text("Measuring the first window")

    for secs in (40, 20, 0):
        daemon.update(latest=aged(demo, secs))
        text_of(f"{url}/healthz")
    daemon.update(history=(finished_move(proposal, secs_ago=10),))

    expect(page.locator("#timeline .point")).to_have_count(3)
    expect(page.locator("#timeline .move")).to_have_count(1)
    expect(page.locator("#moves li")).to_contain_text(re.compile("predicted −60%.*measured −57%"))


def test_steering_has_its_own_figure_and_history(page, daemon, url):
    daemon.update(**steered_state())
    page.goto(url)

    expect(page.locator(".figure", has_text="Steered acks")).to_be_visible()
    expect(page.locator(".figure").first).to_contain_text("by the move")
    kept, undone = page.locator("#moves li").all()
    expect(kept).to_contain_text("Steeredpredicted −30%measured −27%restarts 0")
    expect(undone).to_contain_text("latency rose from <b>5</b> to 90 ms")
    assert not page.evaluate(OVERFLOWS)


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

    expect(page.locator(".verdict")).to_contain_text("worker is silent")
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


def test_a_what_if_shows_the_executors_that_lost_their_node(page, open_saved, demo):
    open_saved(planned(without_node(demo.snapshot, demo.snapshot.nodes[0].host)))

    executors = demo.snapshot.topologies[0].executors
    expect(page.locator(".panel").last.locator(".executor")).to_have_count(len(executors))
    expect(page.locator("#placement footer")).to_contain_text("Without a worker")
    assert not re.search("NaN|null|undefined", page.locator("body").inner_text())


def test_a_topology_that_cannot_be_planned_says_why(page, open_saved):
    machines = node("a", ports=1, memory_mb=200), node("b", ports=1, memory_mb=200)
    full = snapshot(machines, Job("t", (Stage("s", 2),), 2))
    latest = planned(without_node(full, "b"))

    open_saved(latest)

    for place in (".verdict", ".panel.idle"):
        expect(page.locator(place)).to_contain_text(latest.plan.proposals[0].declined)


def test_it_says_when_the_daemon_is_gone_and_recovers(page, daemon, demo):
    daemon.update(latest=aged(demo))
    with serve("127.0.0.1:0", daemon) as url:
        page.goto(url)

    expect(page.locator("#alerts")).to_contain_text("The daemon does not answer")
    expect(page.locator(".worker").first).to_be_visible()

    with serve(url.removeprefix("http://"), daemon):
        expect(page.locator("#alerts")).to_be_empty()


def test_a_saved_file_requests_nothing_and_the_live_page_only_its_data(
    page, daemon, url, open_saved, demo
):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    open_saved(demo)
    expect(page.locator(".flows path").first).to_be_attached()
    assert requests == [page.url]

    daemon.update(latest=aged(demo))
    with page.expect_response("**/api/state"):
        page.goto(url)
    assert set(requests[1:]) == {f"{url}/", f"{url}/api/state"}
    assert json.loads(page.text_content("#view")) == json.loads(text_of(f"{url}/api/state"))


def test_names_stay_text(page, daemon, url, open_saved):
    name = "</script><!--<img src=x onerror=alert(1)>\"'&amp; $data #%zz é" + "W" * 200
    stages = Stage(name, 2, emits=100), Stage("__proto__", 2, {name: "fields"})
    machines = node(name, name), node("constructor")
    latest = planned(snapshot(machines, Job(name, stages, 2), Job("other", stages, 1)))
    daemon.update(**busy_state(latest), problem=name)

    for show in (lambda: page.goto(url), lambda: open_saved(latest)):
        show()
        page.locator("nav a", has_text="other").last.click()
        expect(page.locator("h1")).to_have_text("other")
        page.locator("nav a").first.click()
        for place in ("h1", ".legend .name", ".host .name", ".rack h4", ".stream .name"):
            expect(page.locator(place).first).to_contain_text(name)
        page.locator(".host").first.hover()
        expect(page.locator("#tip strong")).to_have_text(name)
        expect(page.locator("img")).to_have_count(0)
        assert not page.evaluate(OVERFLOWS)
