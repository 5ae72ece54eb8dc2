"""One tab stays open while a real topology is moved, rolled back and resubmitted."""

import re
import shlex

import pytest
from playwright.sync_api import expect

from hgp_storm.local.directory import free_ports
from tests.monitoring.browser import commands_of, drawn_layout, rounds_in_chart, true_layout
from tests.support.daemons import RunningDaemon
from tests.support.moves import RunningLedger, hgp, running_ledger, write_settings
from tests.support.topologies import kill_topologies

pytestmark = [pytest.mark.tools, pytest.mark.faults]

NAME = "followed"
PATIENCE_MS = 150_000


def test_the_page_follows_a_move_a_rollback_a_resubmission_and_a_restart(
    cluster, submit, page, tmp_path, wait_until, monkeypatch
):
    config = write_settings(cluster, tmp_path / "hgp.yaml", daemon={"window_secs": 4})
    monkeypatch.chdir(tmp_path)
    listen = f"127.0.0.1:{next(free_ports())}"
    moves = page.locator("#moves li")

    def daemon(log):
        return RunningDaemon(config, tmp_path / log, "--listen", listen)

    def shows(selector, text):
        expect(page.locator(selector).first).to_contain_text(text, timeout=PATIENCE_MS)

    def shows_the_layout_of(ledger):
        """With its traffic, which takes a whole window in that layout."""
        snapshot = ledger.link.observer().look()
        topology = snapshot.topology(ledger.id)
        layout = true_layout(snapshot, topology, topology.workers)
        now = page.locator(".panel").first
        wait_until(
            lambda: drawn_layout(now) == layout and now.locator(".crossings").count(),
            PATIENCE_MS / 1000,
            every=0.5,
        )
        return layout

    def first_round():
        page.locator(".chart").press("Home")
        return page.locator("#timeline time").text_content()

    with running_ledger(cluster, submit, tmp_path, name=NAME) as ledger:
        ledger.scatter()
        with daemon("first.log") as first:
            first.says("Serving")
            page.goto(f"http://{listen}/#{NAME}")
            scattered = shows_the_layout_of(ledger)

            offer = page.locator(".finding", has_text="lower cost")
            expect(offer).to_contain_text("hgp apply", timeout=PATIENCE_MS)
            for command in commands_of(offer):
                hgp(*shlex.split(command)[1:])
            assert shows_the_layout_of(ledger) != scattered
            shows("#moves li", re.compile(r"Moved.*predicted \d+% lower"))

            hgp("rollback", NAME)
            shows("#moves li", "Rollback")
            expect(moves.nth(1)).to_contain_text("Rolled back")
            shows_the_layout_of(ledger)
            expect(page.locator(".mark", has_text="rollback")).to_be_attached()
            began = first_round()

            kill_topologies(cluster, {NAME})
            shows("h1", f"There is no topology “{NAME}”")
            again = RunningLedger(cluster, ledger.link, submit, tmp_path, name=NAME)
            host, _ = min(shows_the_layout_of(again))
            expect(moves.filter(has_text="Resubmitted")).to_have_count(1)
            expect(moves.filter(has_text=re.compile("Rolled back"))).to_contain_text(
                "Earlier submission"
            )

            hgp("cordon", host, "--reason", "a new disk")
            try:
                shows(f".host:has-text('{host}')", "Cordoned")
                assert re.search('hgp_cordon_info{.*reason="a new disk"', first.get("/metrics"))
            finally:
                hgp("uncordon", host)
            rounds = rounds_in_chart(page)
            oldest = page.request.get(f"http://{listen}/api/page/topologies/{NAME}").json()
            assert first.stop() == 0

        shows("#banners", "The daemon cannot be reached")
        with daemon("second.log"):
            expect(page.locator("#banners")).to_be_empty(timeout=PATIENCE_MS)
            wait_until(lambda: rounds_in_chart(page) > rounds + 2, PATIENCE_MS / 1000)
            page.reload()

            assert first_round() == began
            expect(moves.filter(has_text="Resubmitted")).to_have_count(1)
            for button in page.locator("#decisions .more").all():
                button.click()
            expect(page.locator("#decisions li").last).to_contain_text(
                oldest["decisions"][-1]["sentence"]
            )
