"""Peers that are not a working Nimbus. The promises about a working one are tested on Storm."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from hgp_storm.errors import NimbusError
from hgp_storm.nimbus import Nimbus
from hgp_storm.settings import NimbusSettings, TlsSettings

pytestmark = pytest.mark.timeout(30)


@contextmanager
def client_of(behave):
    def serve():
        with suppress(OSError), server.accept()[0] as connection:
            connection.recv(1024)
            behave(connection)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        seed = f"127.0.0.1:{server.getsockname()[1]}"
        yield Nimbus(NimbusSettings(seeds=[seed], timeout_secs=0.5))


def stay_silent(connection):
    connection.recv(1)


def dribble(connection):
    connection.sendall((1_000_000).to_bytes(4, "big"))
    while True:
        connection.sendall(b"\0")
        time.sleep(0.05)


@pytest.mark.parametrize("behave", [stay_silent, dribble])
def test_a_call_ends_at_its_deadline(behave):
    with client_of(behave) as nimbus, pytest.raises(NimbusError, match="no answer in time"):
        nimbus.topologies()


@pytest.mark.parametrize(
    "answer",
    [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\0\0\0\4junk", b"\xff\xff\xff\xff", b"\0\0\0\0"],
)
def test_another_kind_of_server_gives_an_error_with_its_address(answer):
    with client_of(lambda connection: connection.sendall(answer)) as nimbus:
        with pytest.raises(NimbusError) as failure:
            nimbus.activate("words")
        assert nimbus.settings.seeds[0] in str(failure.value)


def test_every_seed_that_refuses_is_named_without_waiting_for_the_deadline():
    with socket.socket() as first, socket.socket() as second:
        seeds = []
        for closed in (first, second):
            closed.bind(("127.0.0.1", 0))
            seeds.append(f"127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(NimbusError) as failure:
            Nimbus(NimbusSettings(seeds=seeds, timeout_secs=3600)).topologies()
    assert f"{', '.join(seeds)}: connection refused" in str(failure.value)


def test_a_stuck_name_lookup_ends_at_the_deadline(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: released.wait() and [])
    with pytest.raises(NimbusError, match="no answer in time"):
        Nimbus(NimbusSettings(seeds=["localhost:1"], timeout_secs=0.2)).topologies()
    released.set()


@pytest.mark.parametrize("content", [None, "not a certificate"])
def test_an_unusable_tls_file_is_named(tmp_path, content):
    ca_file = tmp_path / "ca.pem"
    if content:
        ca_file.write_text(content)
    with client_of(stay_silent) as plain, pytest.raises(NimbusError, match=r"ca\.pem cannot be"):
        Nimbus(plain.settings.model_copy(update={"tls": TlsSettings(ca_file=ca_file)})).leader()
