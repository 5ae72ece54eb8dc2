"""Lets kazoo log in with one of hgp's logins.

kazoo takes its mechanisms from pure-sasl, whose own for Kerberos can use no keytab, has no
deadline, and loses the cause of a failure.
"""

import time
from typing import Any

from puresasl import mechanisms

from hgp_storm.sasl import Exchange, Login, LoginError

# ZooKeeper's digest server calls itself so on every machine.
_DIGEST_HOST = "zk-sasl-md5"


class Handshakes:
    """Those of one client, which makes a new one whenever it reconnects."""

    def __init__(self, login: Login, timeout_secs: float) -> None:
        self._login, self._timeout_secs = login, timeout_secs
        self._host = ""
        self._exchange: Exchange | None = None
        self._failure: LoginError | None = None

    def kazoo_options(self) -> dict[str, Any]:
        return {"mechanism": _Mechanism.name, "handshakes": self}

    def answer(self, host: str, challenge: bytes | None) -> tuple[bytes, bool]:
        """The response, and whether it ends the handshake. None begins one."""
        try:
            if challenge is None or self._exchange is None:
                self._host = _DIGEST_HOST if self._login.mechanism == "DIGEST-MD5" else host
                self._exchange = self._login.begin(self._host, self._deadline())
            return self._exchange.answer(challenge or b""), self._exchange.complete
        except LoginError as error:
            self._failure = error
            raise

    def failure(self) -> LoginError:
        """Why the last one failed."""
        self._failure = self._failure or self._login.rejection(self._host, self._deadline())
        return self._failure

    def _deadline(self) -> float:
        return time.monotonic() + self._timeout_secs


class _Mechanism(mechanisms.Mechanism):
    name = "HGP"
    """Only for the registry: a client never tells ZooKeeper its mechanism."""

    def __init__(self, sasl: Any, handshakes: Handshakes) -> None:
        super().__init__(sasl)
        self._handshakes = handshakes

    def process(self, challenge: bytes | None = None) -> bytes:
        response, self.complete = self._handshakes.answer(self.sasl.host, challenge)
        return response


mechanisms.mechanisms[_Mechanism.name] = _Mechanism
