"""Thrift's SASL handshake. Each message is a status, a length and a payload."""

import struct

from thriftpy2.transport.base import readall

from hgp_storm.nimbus.wire import ThriftConnection
from hgp_storm.sasl import Login, LoginError

DEFAULT_SERVICE = "storm_thrift_server"

_START, _OK, _BAD, _ERROR, _COMPLETE = range(1, 6)
_HEADER = struct.Struct(">BI")
_LARGEST_BYTES = 2**20
# Storm's digest server calls itself so on every machine.
_DIGEST_HOST = "localhost"


def shake_hands(connection: ThriftConnection, login: Login) -> None:
    """Afterwards the connection carries the same frames as a plain one."""
    host = _DIGEST_HOST if login.mechanism == "DIGEST-MD5" else connection.address[0]
    exchange = login.begin(host, connection.deadline)
    greeting = _message(_START, login.mechanism.encode())
    connection.write(greeting + _message(_OK, exchange.answer(b"")))
    while True:
        status, length = _HEADER.unpack(readall(connection.read, _HEADER.size))
        if not _OK <= status <= _COMPLETE or length > _LARGEST_BYTES:
            raise ValueError("not a SASL message")
        payload = readall(connection.read, length) if length else b""
        if payload.startswith(b"Unsupported mechanism"):
            raise LoginError(
                f"it does not offer {login.mechanism}", "Choose the other nimbus.sasl.mechanism."
            )
        if status in (_BAD, _ERROR):
            raise login.rejection(host, connection.deadline)
        response = b"" if exchange.complete else exchange.answer(payload)
        if status == _OK:
            connection.write(_message(_OK, response))
        elif exchange.complete:
            return
        else:
            raise LoginError("it did not prove who it is", "Is that the right server?")


def _message(status: int, payload: bytes) -> bytes:
    return _HEADER.pack(status, len(payload)) + payload
