import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from hgp_monitoring import render_page, serve
from hgp_storm.model import Snapshot
from hgp_storm.model.files import load
from tests.monitoring.states import FakeDaemon, planned
from tests.support.snapshots import Job, Stage, ad_pipeline, chain, node, nodes, snapshot


@pytest.fixture(scope="session")
def two_topologies():
    """A round in which "words" comes first, but "ads" costs more. Only "words" is acked."""
    jobs = Job("words", chain(4, 2, rate=500), 2, acked=True), Job("ads", ad_pipeline())
    return planned(snapshot(nodes(4, sockets=2), *jobs))


@pytest.fixture(scope="session")
def demo():
    """From `hgp snapshot` of the demo's topology."""
    return planned(load(Snapshot, Path(__file__).parent / "data" / "demo-snapshot.json"))


@pytest.fixture(scope="session")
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
    def open_saved(latest, address=""):
        path = tmp_path / "plan.html"
        path.write_text(render_page(latest.snapshot, latest.plan), encoding="utf-8")
        page.goto(path.as_uri() + address)

    return open_saved


@pytest.fixture
def daemon():
    return FakeDaemon()


@pytest.fixture
def url(daemon):
    with serve("127.0.0.1:0", daemon) as url:
        yield url


@pytest.fixture(scope="module")
def chromium():
    """The one on PATH, or else Playwright's own."""
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(chromium):
    """A tab that fails its test on any error in a script, and on any breach of the policy."""
    faults = []

    def note_console_error(message):
        # The tests of an unreachable daemon make requests fail.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    with chromium.new_context(viewport={"width": 1440, "height": 1000}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", note_console_error)
        yield page
    assert not faults
