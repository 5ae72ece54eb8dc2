import gzip
import json
import logging
import socket
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import psutil
import pytest

from hgp_core.errors import HgpError
from hgp_monitoring import serve
from hgp_monitoring.server import listener
from hgp_monitoring.server.listener import MAX_CONNECTIONS
from tests.monitoring.client import fetch, text_of
from tests.monitoring.states import aged


def status_of(url, **request):
    with fetch(url, **request) as response:
        return response.status


def connect(url):
    address = urlsplit(url)
    return socket.create_connection((address.hostname, address.port), timeout=30)


def test_probes_follow_the_daemon(daemon, url, two_topologies):
    def probes():
        return status_of(f"{url}/healthz"), status_of(f"{url}/readyz")

    assert probes() == (200, 503)
    daemon.update(latest=aged(two_topologies))
    assert probes() == (200, 200)
    daemon.update(problem="Nimbus does not answer")
    assert probes() == (200, 503)
    assert text_of(f"{url}/readyz") == "Nimbus does not answer\n"
    daemon.update(problem=None, latest=aged(two_topologies, secs=600))
    assert probes() == (200, 503)
    daemon.update(latest=aged(two_topologies), beat_at=time.time() - 600)
    assert probes() == (503, 503)


def test_it_is_read_only_and_serves_no_files(url):
    assert status_of(f"{url}/api/state", method="POST") == 405
    assert status_of(f"{url}/assets/main.js") == 404
    assert status_of(f"{url}/?from=chat", method="HEAD") == 200


def test_a_port_in_use_is_a_clear_error(daemon, url):
    taken = urlsplit(url).netloc
    with pytest.raises(HgpError, match=f"{taken}: the port is in use"), serve(taken, daemon):
        pass


@pytest.mark.parametrize("address", ["9747", "localhost", "127.0.0.1:http", "127.0.0.1:70000"])
def test_a_malformed_address_is_a_clear_error(daemon, address):
    with pytest.raises(HgpError, match="HOST:PORT"), serve(address, daemon):
        pass


def test_the_port_is_free_at_once_though_a_client_lingers(daemon):
    with ExitStack() as clients:
        with serve("127.0.0.1:0", daemon) as url:
            lingering = clients.enter_context(connect(url))
            assert status_of(f"{url}/healthz") == 200
        assert lingering.recv(1) == b""
        with serve(urlsplit(url).netloc, daemon) as again:
            assert status_of(f"{again}/healthz") == 200


def test_stalled_clients_hold_up_nobody_and_use_bounded_threads(
    daemon, url, two_topologies, wait_until
):
    # This makes the page far larger than what the kernel buffers for a client that never reads.
    daemon.update(latest=aged(two_topologies), problem="x" * 8_000_000)
    threads_before = psutil.Process().num_threads()
    with ExitStack() as clients:
        for _ in range(2 * MAX_CONNECTIONS):
            clients.enter_context(connect(url)).sendall(b"GET /metrics HTTP/1.1\r\nHost:")
        for _ in range(3):
            deaf = clients.enter_context(connect(url))
            deaf.sendall(b"GET / HTTP/1.0\r\n\r\n")
            assert deaf.recv(12).endswith(b" 200")

        daemon.update(rounds=7, problem=None)

        assert "hgp_rounds_total 7.0" in text_of(f"{url}/metrics")
        assert json.loads(text_of(f"{url}/api/state"))["daemon"]["problem"] is None
        wait_until(lambda: psutil.Process().num_threads() <= threads_before + MAX_CONNECTIONS, 10)


def test_past_the_limit_the_oldest_connection_is_dropped(url):
    with ExitStack() as clients:
        oldest, second, *_ = (
            clients.enter_context(connect(url)) for _ in range(MAX_CONNECTIONS + 1)
        )
        oldest.settimeout(5)
        assert oldest.recv(1) == b""
        second.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert second.makefile("rb").read().endswith(b"ok\n")


@pytest.mark.parametrize(
    "sent",
    [
        b"",
        b"GET / HTTP/1.1\r\nHost:",
        b"POST / HTTP/1.0\r\nContent-Length: 9\r\n\r\n",
        b"GET / HTTP/1.0\r\n\r\n",
    ],
)
def test_a_client_that_stalls_is_dropped_in_time(daemon, monkeypatch, wait_until, caplog, sent):
    def accepted():
        own = psutil.Process().net_connections("tcp")
        return [each for each in own if each.raddr and each.raddr == client.getsockname()]

    monkeypatch.setattr(listener, "CLIENT_TIMEOUT_SECS", 1)
    daemon.update(problem="x" * 16_000_000)
    with serve("127.0.0.1:0", daemon) as url, connect(url) as client:
        client.sendall(sent)
        wait_until(accepted, 10, every=0.01)
        wait_until(lambda: not accepted(), 10)
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []


def test_a_garbled_request_is_refused_quietly(url, capfd):
    with connect(url) as client:
        client.sendall(b"\x16\x03\x01 not http at all\r\n\r\n")
        assert b"400" in client.makefile("rb").read()
    assert status_of(f"{url}/healthz") == 200
    assert capfd.readouterr().err == ""


def test_a_fault_of_ours_is_a_500_and_the_server_lives_on(daemon, url):
    daemon.update(errors=None)
    assert status_of(f"{url}/metrics") == 500
    daemon.update(errors={})
    assert status_of(f"{url}/metrics") == 200


def test_an_unchanged_view_is_not_sent_again(daemon, url, two_topologies):
    daemon.update(latest=aged(two_topologies))
    with fetch(f"{url}/api/state", Accept_Encoding="gzip") as response:
        tag, view = response.headers["ETag"], json.loads(gzip.decompress(response.read()))
    assert [topology["name"] for topology in view["topologies"]] == ["ads", "words"]

    daemon.update(beat_at=time.time())
    assert status_of(f"{url}/api/state", If_None_Match=tag) == 304
    daemon.update(paused=True)
    assert status_of(f"{url}/api/state", If_None_Match=tag) == 200


def test_rounds_are_recorded_while_nobody_looks(daemon, two_topologies, wait_until):
    seen = []

    def state():
        seen.append(daemon.state)
        return seen[-1]

    with serve("127.0.0.1:0", state) as url:
        for secs in (20, 10):
            daemon.update(latest=aged(two_topologies, secs))
            wait_until(lambda: seen and seen[-1] is daemon.state)
        ads = json.loads(text_of(f"{url}/api/state"))["topologies"][0]

    assert [point["cost"] for point in ads["timeline"]] == [ads["now"]["cost"]] * 2
    assert [(spell["reason"], spell["rounds"]) for spell in ads["decisions"]] == [("dry_run", 2)]
