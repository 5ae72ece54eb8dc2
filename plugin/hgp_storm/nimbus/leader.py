"""Finds the leading Nimbus.

A standby answers questions too, but from stale assignments. So every connection is first asked who
leads, and is used only if it names itself.
"""

import ssl
import time
from contextlib import ExitStack
from typing import Any

from thriftpy2.thrift import TApplicationException

from hgp_storm.errors import NimbusError
from hgp_storm.nimbus.handshake import DEFAULT_SERVICE, shake_hands
from hgp_storm.nimbus.rights import missing_right
from hgp_storm.nimbus.views import Leader
from hgp_storm.nimbus.wire import Address, ThriftConnection, idl, tls_context
from hgp_storm.sasl import Login, LoginError, login_for
from hgp_storm.settings import NimbusSettings, split_address

_ELECTION_POLL_SECONDS = 0.25
_OTHER_TRANSPORT = " (do nimbus.tls and nimbus.sasl suit its transport?)"


class LeaderFinder:
    def __init__(self, settings: NimbusSettings) -> None:
        self._seeds = [split_address(seed) for seed in settings.seeds]
        self._tls = settings.tls
        self._last_leader: Address | None = None
        self.login = (
            login_for(settings.sasl, "nimbus.sasl", DEFAULT_SERVICE) if settings.sasl else None
        )

    def connect(self, deadline: float) -> tuple[ThriftConnection, Leader]:
        """Waits out an election, but fails at once if no Nimbus answers at all."""
        tls = tls_context(self._tls) if self._tls else None
        while True:
            known = [self._last_leader] if self._last_leader else []
            search = _LeaderLookup(
                list(dict.fromkeys([*known, *self._seeds])), tls, self.login, deadline
            )
            if found := search.run():
                self._last_leader = found[0].address
                return found
            self._last_leader = None
            if not search.was_answered or time.monotonic() + 2 * _ELECTION_POLL_SECONDS > deadline:
                raise search.failure() from search.refusal
            time.sleep(_ELECTION_POLL_SECONDS)


class _LeaderLookup:
    """One pass over the candidates, following each one's word on who leads."""

    def __init__(
        self,
        candidates: list[Address],
        tls: ssl.SSLContext | None,
        login: Login | None,
        deadline: float,
    ) -> None:
        self.refusal: LoginError | None = None
        self._findings: dict[str, list[Address]] = {}
        self._login = login
        self.was_answered = False
        self._candidates = candidates
        self._asked: set[Address] = set()
        self._tls = tls
        self._deadline = deadline

    def run(self) -> tuple[ThriftConnection, Leader] | None:
        while waiting := [address for address in self._candidates if address not in self._asked]:
            self._asked.add(address := waiting[0])
            # A frozen Nimbus accepts connections, and must leave time to ask the others.
            now = time.monotonic()
            patience = (self._deadline - now) / min(len(waiting), 3)
            try:
                if found := self._ask(address, now + patience):
                    return found
            except TApplicationException:
                self.was_answered = True
                self._note(address, "it knows of no leader")
            except LoginError as error:
                self.refusal = error
                self._note(address, str(error).rstrip("."))
            except Exception as error:  # what is not Nimbus can break the decoder in any way
                was_turned_away = isinstance(error, ConnectionResetError)
                self._note(address, explain(error) + (_OTHER_TRANSPORT if was_turned_away else ""))
        return None

    def failure(self) -> NimbusError:
        findings = (
            f"{', '.join(f'{host}:{port}' for host, port in addresses)}: {finding}."
            for finding, addresses in self._findings.items()
        )
        return NimbusError(f"No leading Nimbus was found. {' '.join(findings)}")

    def _ask(self, address: Address, deadline: float) -> tuple[ThriftConnection, Leader] | None:
        with ExitStack() as cleanup:
            connection = ThriftConnection(address, self._tls, deadline)
            cleanup.callback(connection.close)
            if self._login:
                shake_hands(connection, self._login)
            leader = self._read_leader(connection.calls.getLeader())
            if (leader.host, leader.port) == address:
                cleanup.pop_all()
                connection.deadline = self._deadline
                return connection, leader
        self.was_answered = True
        self._note(address, f"it names {leader.host}:{leader.port} as the leader")
        self._candidates.insert(0, (leader.host, leader.port))
        return None

    def _read_leader(self, summary: Any) -> Leader:
        port = summary.tls_port if self._tls else summary.port
        return Leader(summary.host, port, summary.version)

    def _note(self, address: Address, finding: str) -> None:
        self._findings.setdefault(finding, []).append(address)


def explain(error: Exception) -> str:
    if isinstance(error, idl.Forbidden):
        return missing_right(error.msg)
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message.rstrip('.')})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError):
        return (error.strerror or str(error)).lower()
    return "its answer is not Nimbus's (is the port right, and nimbus.tls?)"
