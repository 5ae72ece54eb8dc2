"""`hgp daemon` on a real cluster, seen through Prometheus and Chromium."""

import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.monitoring.client import text_of
from tests.monitoring.prometheus import dashboard_queries, scraping
from tests.support.topologies import AD_ANALYTICS

pytestmark = pytest.mark.tools


@pytest.fixture
def daemon_url(cluster, tmp_path, wait_until):
    log = tmp_path / "daemon.log"
    options = ["--config", cluster.config_file, "--window", "4", "--listen", "127.0.0.1:0"]
    command = [sys.executable, "-m", "hgp_cli", "daemon", *options]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as daemon:
        try:
            yield wait_until(lambda: re.search(r"http://[\d.:]+", log.read_text()))[0]
        finally:
            daemon.kill()
            print(log.read_text())


def test_a_topology_is_shown_until_it_is_killed(
    cluster, daemon_url, submit, page, tmp_path, wait_until
):
    topology = submit(AD_ANALYTICS, name="watched")
    cost = 'sum(hgp_communication_cost{topology="watched"}) > 0'
    # A dry run makes no move; test_rules_and_dashboard.py covers the queries about the last one.
    queries = [q for q in dashboard_queries("watched") if not re.search("last_(move|rollback)", q)]

    with scraping([daemon_url], tmp_path) as prometheus:
        wait_until(lambda: prometheus.query(cost), 150, what="a measured cost")
        assert [query for query in queries if not prometheus.query(query)] == []
        assert text_of(f"{daemon_url}/readyz") == "ok\n"

        page.goto(f"{daemon_url}/#watched")
        now = page.locator(".panel").first
        expect(page.locator(".heading h1")).to_have_text("watched")
        expect(now.locator(".worker")).to_have_count(len(topology.workers))
        expect(now.locator(".executor")).to_have_count(len(topology.executors))
        expect(now.locator(".flows path").first).to_be_attached()
        expect(page.locator("#decisions li").first).to_be_visible()

        cluster.nimbus.kill("watched")

        wait_until(lambda: not prometheus.query('{topology="watched"}'), what="no series")
        expect(page.locator("h1")).to_have_text("There is no topology “watched”")
