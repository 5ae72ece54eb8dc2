"""One Thrift connection, over which nothing can outlast a deadline."""

import socket
import ssl
import time
from pathlib import Path
from typing import Any

import thriftpy2
from thriftpy2.protocol import TBinaryProtocolFactory
from thriftpy2.thrift import TClient
from thriftpy2.transport import TBufferedTransportFactory, TFramedTransportFactory, TTransportBase

from hgp_storm.deadlines import call_within
from hgp_storm.errors import NimbusError
from hgp_storm.settings import TlsSettings
from hgp_storm.settings.connections import PEM_ONLY

Address = tuple[str, int]

idl: Any = thriftpy2.load(str(Path(__file__).with_name("nimbus.thrift")))


class ThriftConnection(TTransportBase):
    """A socket's own timeout starts anew with every byte, so a dribbling peer would defeat it."""

    def __init__(self, address: Address, tls: ssl.SSLContext | None, deadline: float) -> None:
        self.address = address
        self.deadline = deadline
        self._socket = self._connect()
        if tls:
            self._socket.settimeout(max(deadline - time.monotonic(), 0.001))
            self._socket = tls.wrap_socket(self._socket, server_hostname=address[0])
        # Storm frames plain Thrift, but not Thrift over TLS.
        framing = TBufferedTransportFactory() if tls else TFramedTransportFactory()
        protocol = TBinaryProtocolFactory().get_protocol(framing.get_transport(self))
        self.calls = TClient(idl.Nimbus, protocol)

    def read(self, size: int) -> bytes:
        self._socket.settimeout(self._seconds_left())
        if data := self._socket.recv(size):
            return data
        raise ConnectionResetError("it closed the connection")

    def write(self, data: bytes) -> None:
        self._socket.settimeout(self._seconds_left())
        self._socket.sendall(data)

    def flush(self) -> None:
        """Nothing is held back."""

    def close(self) -> None:
        self._socket.close()

    def _connect(self) -> socket.socket:
        *others, last = _resolve(self.address, self._seconds_left())
        for address in others:
            try:
                return socket.create_connection(address, self._seconds_left() / 2)
            except OSError:
                continue
        return socket.create_connection(last, self._seconds_left())

    def _seconds_left(self) -> float:
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError("timed out")
        return seconds


def tls_context(settings: TlsSettings) -> ssl.SSLContext:
    """Read for each call, so that renewed certificates need no restart."""
    path = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=path)
        context.check_hostname = settings.verify_hostname
        if settings.cert_file:
            path = settings.cert_file
            # Without a password, OpenSSL would ask for an encrypted key's on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        files = f"{path} with {settings.key_file}" if path == settings.cert_file else path
        raise NimbusError(
            f"nimbus.tls: {files} cannot be used: {error.strerror}. {PEM_ONLY}"
        ) from None
    return context


def _resolve(address: Address, seconds: float) -> list[Address]:
    try:
        found = call_within(seconds, lambda: socket.getaddrinfo(*address, type=socket.SOCK_STREAM))
    except TimeoutError:
        raise
    except (OSError, UnicodeError):
        raise OSError("its name is not known") from None
    return [(str(place[0]), address[1]) for *_, place in found]
