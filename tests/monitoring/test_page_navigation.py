"""Addresses, the search, the keyboard, and what outlasts a refresh, in Chromium."""

import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from hgp_monitoring import serve
from tests.monitoring.browser import visit
from tests.monitoring.client import fetch, text_of
from tests.monitoring.states import aged, altered, planned
from tests.support.snapshots import Job, ad_pipeline, chain, nodes, snapshot

pytestmark = pytest.mark.tools

CLUSTER = re.compile("worth making")


@pytest.fixture(scope="module")
def hundreds_of_hosts():
    ads = Job("ads", ad_pipeline(), hosts=("node217", "node217", "node3"))
    words = Job("words", chain(2, 1), hosts=("node217",), managed=False)
    return planned(snapshot(nodes(300, racks=15), ads, words), explain=False)


@pytest.fixture
def running(daemon, url, two_topologies):
    for secs in (20, 10):
        daemon.update(latest=aged(two_topologies, secs))
        text_of(f"{url}/healthz")


def search(page, query):
    page.fill("#search", query)
    return page.get_by_role("option")


def test_a_host_is_found_among_hundreds_and_shows_its_topologies(
    page, open_saved, hundreds_of_hosts
):
    open_saved(hundreds_of_hosts)
    expect(page.locator(".tiles a")).to_have_count(300)

    expect(search(page, "node21").first).to_have_text("node21rack1Host")
    expect(page.locator("#rest")).to_contain_text("1 more")
    expect(search(page, "rack1 node2").first).to_have_text("node20rack1Host")
    search(page, "NODE217").click()

    expect(page.locator("h1")).to_have_text("node217")
    assert page.url.endswith("#/hosts/node217")
    ads, words = page.locator("#tenants tbody tr").all()
    expect(ads).to_contain_text(re.compile("^ads.*6700, 67012 of its 312"))
    expect(words).to_contain_text("wordsWatched onlys0s16702")


def test_topologies_and_components_are_found_and_blanks_are_ignored(
    page, open_saved, two_topologies
):
    open_saved(two_topologies)

    for query in ("words", "words ", "  words"):
        expect(search(page, query).first).to_contain_text("Topology")
    expect(search(page, "no such thing")).to_have_count(0)
    expect(page.locator("#rest")).to_contain_text("No topology, host or component")
    search(page, " ")
    expect(page.locator("#results")).to_be_hidden()

    search(page, "join ads").click()
    expect(page.locator(".picked")).to_contain_text("join is a bolt with 3 executors")
    expect(page.locator(".picked")).to_be_in_viewport()
    assert page.url.endswith("#ads/join")


def test_the_address_names_what_is_shown(page, daemon, url, demo, running):
    visit(page, url, CLUSTER)
    assert page.url == f"{url}/#/"

    page.locator("#topologies").get_by_role("link", name="ads").click()
    page.locator(".legend").get_by_role("button", name="join").click()
    assert page.url == f"{url}/#ads/join"
    page.reload()
    expect(page.get_by_role("button", pressed=True)).to_contain_text("join")
    expect(page).to_have_title("ads · hgp")

    daemon.update(latest=aged(demo))
    visit(page, url, "ad-analytics")
    assert page.url == f"{url}/#ad-analytics"


def test_an_unknown_name_says_so(page, daemon, url, two_topologies, running):
    for address, title in (
        ("no-such-name", "There is no topology “no-such-name”"),
        ("/hosts/nowhere", "There is no host “nowhere”"),
        ("%zz/", "There is no topology “%zz”"),
        ("wordz", "There is no topology “wordz”"),
    ):
        page.goto(f"{url}/#{address}")
        expect(page.locator("h1")).to_have_text(title)
    page.locator("p", has_text="Did you mean").get_by_role("link", name="words").click()
    expect(page.locator(".heading h1")).to_have_text("words")

    page.goto(f"{url}/#words/nothing")
    expect(page.locator(".picked")).to_have_text("It has no component “nothing”.")

    daemon.update(latest=aged(altered(two_topologies, "words", status="killed")))
    expect(page.locator("h1")).to_have_text("There is no topology “words”")


def test_a_refresh_a_reload_and_the_back_button_keep_the_readers_place(
    page, daemon, url, two_topologies, running
):
    page.set_viewport_size({"width": 1200, "height": 500})
    visit(page, f"{url}/#ads", "ads")
    sort = page.get_by_role("button", name="Tuples/s")
    sort.press("Enter")
    top = sort.bounding_box()["y"]
    assert page.evaluate("scrollY") > 500

    def assert_kept():
        expect(sort).to_be_focused()
        expect(page.locator("th[aria-sort]")).to_have_text("Tuples/s")
        assert sort.bounding_box()["y"] == pytest.approx(top, abs=2)

    # A banner and a finding appear above, and would push it all down.
    unhooked = two_topologies.snapshot.topologies[1].measurement.model_copy(
        update={"source": "estimate"}
    )
    daemon.update(latest=aged(altered(two_topologies, "ads", measurement=unhooked)), paused=True)
    expect(page.locator(".finding")).to_have_count(2)
    assert_kept()

    page.reload()
    assert_kept()

    page.evaluate("location.hash = '#words'")
    expect(page.locator("h1")).to_be_focused()
    assert page.evaluate("scrollY") == 0
    page.go_back()
    assert_kept()


def test_a_search_outlasts_a_refresh_and_a_reload(page, daemon, url, running):
    visit(page, url, CLUSTER)
    search(page, "node")
    daemon.update(paused=True)
    expect(page.locator("#banners")).to_contain_text("Moves are paused")
    expect(page.locator("#search")).to_be_focused()

    page.reload()

    expect(page.locator("#search")).to_be_focused()
    expect(page.get_by_role("option")).to_have_count(4)


def test_the_theme_follows_the_system_until_it_is_switched_and_is_then_kept(page, url):
    page.goto(url)
    bar, white = page.locator(".bar"), "rgb(255, 255, 255)"
    expect(bar).to_have_css("background-color", white)
    page.emulate_media(color_scheme="dark")
    expect(bar).not_to_have_css("background-color", white)

    page.click("#theme")
    page.reload()

    expect(bar).to_have_css("background-color", white)


def test_it_can_be_used_by_keyboard_alone(page, url, running):
    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("(e) => e === document.activeElement"):
                return expect(target).to_have_css("outline-style", "solid")
        raise AssertionError(f"Tab never reaches {target}")

    visit(page, url, CLUSTER)
    page.keyboard.type("/node")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="node1")).to_be_focused()

    tab_to(page.locator("#tenants").get_by_role("link", name="ads"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="ads")).to_be_focused()

    tab_to(page.locator(".legend").get_by_role("button", name="join"))
    page.keyboard.press("Space")
    expect(page.get_by_role("button", pressed=True)).to_be_focused()

    tab_to(page.locator(".worker").first)
    expect(page.locator("#tip")).to_contain_text("Cores used")
    expect(page.locator(".flows .faded").first).to_be_attached()

    tab_to(page.locator(".chart"))
    latest = page.text_content("#timeline time")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#timeline time")).not_to_have_text(latest)


@contextmanager
def proxy_to(url):
    """It serves the page under /hgp/, until it is given a `reply` to send in its place."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body, kind = proxy.reply, "text/html"
            if body is None:
                with fetch(url + self.path.removeprefix("/hgp")) as response:
                    body, kind = response.read(), response.headers["Content-Type"]
            self.send_response(200)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.reply = None
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


@pytest.mark.parametrize("reply", [b"<!doctype html><h1>Log in</h1>", b'{"error": "log in"}'])
def test_a_proxys_login_page_is_not_taken_for_the_daemon(page, daemon, url, two_topologies, reply):
    daemon.update(latest=aged(two_topologies, secs=300), window_secs=600)
    with proxy_to(url) as proxy:
        visit(page, f"http://127.0.0.1:{proxy.server_port}/hgp/#ads", "ads")

        proxy.reply = reply
        expect(page.locator("#banners")).to_contain_text(
            re.compile("The daemon cannot be reached. What you see was measured [56] min ago")
        )
        expect(page.locator(".worker").first).to_be_visible()

        proxy.reply = None
        expect(page.locator("#banners")).to_be_empty()


def test_it_says_when_the_daemon_is_gone_and_recovers(page, daemon, two_topologies):
    daemon.update(latest=aged(two_topologies), window_secs=600)
    with serve("127.0.0.1:0", daemon) as url:
        visit(page, url, CLUSTER)

    page.locator("#topologies").get_by_role("link", name="ads").click()
    expect(page.locator("#banners")).to_contain_text("The daemon cannot be reached")
    expect(page.locator("main")).to_have_text("adsWaiting for the daemon to answer.")

    with serve(url.removeprefix("http://"), daemon):
        expect(page.locator(".worker").first).to_be_visible()
        expect(page.locator("#banners")).to_be_empty()
