import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from hgp_monitoring import serve
from tests.monitoring.states import FakeDaemon, planned
from tests.support.snapshots import Job, ad_pipeline, chain, nodes, snapshot


@pytest.fixture(scope="session")
def two_topologies():
    """A round in which "words" comes first, but "ads" costs more. Only "words" is acked."""
    jobs = Job("words", chain(4, 2, rate=500), 2, acked=True), Job("ads", ad_pipeline())
    return planned(snapshot(nodes(4, sockets=2), *jobs))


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
        if message.type == "error" and "net::" not in message.text:
            faults.append(message.text)

    with chromium.new_context(viewport={"width": 1440, "height": 1000}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", note_console_error)
        yield page
    assert not faults
