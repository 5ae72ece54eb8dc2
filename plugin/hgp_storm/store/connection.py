"""The connection to ZooKeeper: TLS, SASL and digest identities."""

import contextlib
import logging
import ssl
import threading
import time
from collections.abc import Callable
from typing import Any

from kazoo import exceptions
from kazoo.client import KazooClient
from kazoo.handlers.threading import SequentialThreadingHandler
from kazoo.protocol.states import KeeperState
from kazoo.retry import KazooRetry

from hgp_core import InputError
from hgp_storm.deadlines import call_within
from hgp_storm.errors import ZooKeeperError
from hgp_storm.sasl import LoginError, login_for
from hgp_storm.settings import TlsSettings, ZooKeeperSettings, read_secret
from hgp_storm.settings.connections import PEM_ONLY

_CLOSE_SECS = 2.0
_POLL_SECS = 0.05
_LOGIN_RETRY_SECS = 2.0

# kazoo logs each request at debug level, and the secret is in one of them.
_KAZOO_LOG = logging.getLogger("hgp_storm.kazoo")
_KAZOO_LOG.setLevel(logging.CRITICAL)


class Connection:
    """kazoo gives up for good after one failed login, so this then starts another client."""

    def __init__(self, settings: ZooKeeperSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._is_closed = False
        self._attempt = _Attempt(settings)

    @property
    def client(self) -> KazooClient:
        """Connected or not."""
        return self._attempt.client

    def live_client(self) -> KazooClient:
        """kazoo would queue a request while it is cut off, and send it when it is long outdated."""
        attempt, deadline = self._renewed(), time.monotonic() + self._settings.timeout_secs
        while not attempt.connected.wait(_POLL_SECS):
            if attempt.refused_at is not None or time.monotonic() > deadline:
                raise self.failure()
        return attempt.client

    def failure(self) -> ZooKeeperError:
        """Why a call got no answer."""
        if self._attempt.refused_at is not None:
            return self.refusal()
        return ZooKeeperError(
            f"{self._name} did not answer within {self._settings.timeout_secs:g} s"
        )

    def refusal(self) -> ZooKeeperError:
        cause = self._attempt.login_error()
        error = ZooKeeperError(f"{self._name}: {cause}")
        error.__cause__ = cause
        return error

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._attempt.close()

    @property
    def _name(self) -> str:
        return f"ZooKeeper at {', '.join(self._settings.servers)}"

    def _renewed(self) -> "_Attempt":
        with self._lock:
            refused_at = None if self._is_closed else self._attempt.refused_at
            if refused_at is not None and time.monotonic() > refused_at + _LOGIN_RETRY_SECS:
                self._attempt.close()
                self._attempt = _Attempt(self._settings)
            return self._attempt


class _Attempt:
    """One kazoo client, which reconnects by itself until a login fails."""

    def __init__(self, settings: ZooKeeperSettings) -> None:
        self.refused_at: float | None = None
        self._handshakes = None
        if settings.sasl:
            login = login_for(settings.sasl, "zookeeper.sasl", "zookeeper")
            from hgp_storm.store.handshakes import Handshakes  # its library is optional

            self._handshakes = Handshakes(login, settings.timeout_secs)
        # Samples belong to the hook's identity alone, so hgp logs in as both.
        secret_files = filter(None, (settings.secret_file, settings.hook_secret_file))
        self.client = KazooClient(
            hosts=",".join(settings.servers),
            timeout=settings.session_timeout_secs,
            auth_data=[("digest", read_secret(path)) for path in secret_files],
            sasl_options=self._handshakes and self._handshakes.kazoo_options(),
            connection_retry=KazooRetry(max_tries=-1, delay=0.2, max_delay=2),
            handler=_Threads(),
            logger=_KAZOO_LOG,
            **(_tls_options(settings.tls) if settings.tls else {}),
        )
        self.client.add_listener(self._note_refusal)
        self.connected = self.client.start_async()

    def login_error(self) -> LoginError:
        if self._handshakes:
            return self._handshakes.failure()
        return LoginError("it lets no client in without SASL", "Set zookeeper.sasl.")

    def close(self) -> None:
        # kazoo waits long for a server that is gone. The session then just expires.
        with contextlib.suppress(TimeoutError, exceptions.KazooException, OSError):
            call_within(_CLOSE_SECS, self._stop)

    def _stop(self) -> None:
        self.client.stop()
        self.client.close()

    def _note_refusal(self, _: str) -> None:
        state = self.client.client_state
        if state == KeeperState.AUTH_FAILED or (state == KeeperState.CLOSED and self._handshakes):
            self.refused_at = time.monotonic()


class _Threads(SequentialThreadingHandler):
    """Where SASL is required, a failed login ends kazoo's thread with a traceback."""

    def spawn(self, func: Callable[..., None], *args: Any, **kwargs: Any) -> threading.Thread:
        def run() -> None:
            with contextlib.suppress(exceptions.SessionClosedRequireSaslError):
                func(*args, **kwargs)

        return super().spawn(run)


def _tls_options(tls: TlsSettings) -> dict[str, object]:
    # kazoo would meet a bad file only in its own thread, and retry in silence.
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        if tls.cert_file:
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except OSError as error:
        files = ", ".join(str(path) for path in (tls.ca_file, tls.cert_file, tls.key_file) if path)
        raise InputError(
            f"zookeeper.tls: cannot use {files}: {error.strerror}. {PEM_ONLY}"
        ) from None
    return {
        "use_ssl": True,
        "ca": str(tls.ca_file),
        "certfile": tls.cert_file and str(tls.cert_file),
        # Without a key file, kazoo would show no certificate, though that file may hold its key.
        "keyfile": tls.cert_file and str(tls.key_file or tls.cert_file),
        "check_hostname": tls.verify_hostname,
    }
