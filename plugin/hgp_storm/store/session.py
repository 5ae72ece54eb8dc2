"""A ZooKeeper session in which every call has a deadline."""

import contextlib
import logging
import ssl
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from kazoo import exceptions
from kazoo.client import KazooClient, TransactionRequest
from kazoo.handlers.threading import KazooTimeoutError
from kazoo.interfaces import IAsyncResult
from kazoo.protocol.states import ZnodeStat
from kazoo.retry import KazooRetry
from kazoo.security import ACL

from hgp_core import InputError
from hgp_storm.errors import ZooKeeperError
from hgp_storm.settings import TlsSettings, ZooKeeperSettings, read_secret

Znode = tuple[bytes, ZnodeStat]

READS_IN_FLIGHT = 200
_BATCH_SECS = 0.1
_CLOSE_SECS = 2.0

# kazoo logs each request at debug level, and the secret is in one of them.
_KAZOO_LOG = logging.getLogger("hgp_storm.kazoo")
_KAZOO_LOG.setLevel(logging.CRITICAL)


class ForbiddenError(ZooKeeperError):
    """An ACL keeps this session out."""


class Session:
    """Paths are relative to hgp's root. After an expiry it starts a new session by itself."""

    def __init__(self, settings: ZooKeeperSettings) -> None:
        self.root = (settings.chroot or "") + settings.root
        self._settings = settings
        # Samples belong to the hook's identity alone, so hgp logs in as both.
        secret_files = filter(None, (settings.secret_file, settings.hook_secret_file))
        self._client = KazooClient(
            hosts=",".join(settings.servers),
            timeout=settings.session_timeout_secs,
            auth_data=[("digest", read_secret(path)) for path in secret_files],
            connection_retry=KazooRetry(max_tries=-1, delay=0.2, max_delay=2),
            logger=_KAZOO_LOG,
            **(_tls_options(settings.tls) if settings.tls else {}),
        )
        self._connected = self._client.start_async()

    def close(self) -> None:
        # kazoo waits long for a server that is gone. The session then just expires.
        closer = threading.Thread(target=self._stop, daemon=True)
        closer.start()
        closer.join(_CLOSE_SECS)

    def _stop(self) -> None:
        with contextlib.suppress(exceptions.KazooException, OSError):
            self._client.stop()
            self._client.close()

    def owns(self, stat: ZnodeStat) -> bool:
        identity = self._client.client_id
        return identity is not None and stat.ephemeralOwner == identity[0]

    def get(self, path: str) -> Znode | None:
        return self.get_all([path])[0]

    def get_all(self, paths: Sequence[str]) -> list[Znode | None]:
        found = []
        for node in self.get_each(paths):
            if isinstance(node, ForbiddenError):
                raise node
            found.append(node)
        return found

    def get_each(self, paths: Sequence[str]) -> Iterator[Znode | ForbiddenError | None]:
        for first in range(0, len(paths), READS_IN_FLIGHT):
            batch = paths[first : first + READS_IN_FLIGHT]
            calls = [self._live().get_async(self.absolute(path)) for path in batch]
            # The answers come in order, and waking for each would cost more than reading it.
            calls[-1].wait(_BATCH_SECS)
            for call, path in zip(calls, batch, strict=True):
                try:
                    node = self._wait(call, path, (exceptions.NoNodeError,))
                except ForbiddenError as error:
                    yield error
                else:
                    yield node and (node[0] or b"", node[1])

    def stat(self, path: str) -> ZnodeStat | None:
        return self._wait(self._live().exists_async(self.absolute(path)), path)

    def children(self, path: str) -> list[str]:
        call = self._live().get_children_async(self.absolute(path))
        return sorted(self._wait(call, path, (exceptions.NoNodeError,)) or ())

    def acl(self, path: str) -> list[ACL] | None:
        call = self._live().get_acls_async(self.absolute(path))
        found = self._wait(call, path, (exceptions.NoNodeError,))
        return found[0] if found else None

    def ensure(self, path: str, acl: list[ACL]) -> None:
        if self.get(path) is None:
            call = self._live().create_async(self.absolute(path), acl=acl, makepath=True)
            self._wait(call, path, (exceptions.NodeExistsError,))

    def transact(self, path: str, fill: Callable[[TransactionRequest], None]) -> list[Any]:
        """Each operation's result, which is an exception if the transaction failed."""
        transaction = self._live().transaction()
        fill(transaction)
        results = self._wait(transaction.commit_async(), path)
        if any(isinstance(result, exceptions.NoAuthError) for result in results):
            raise self._forbidden(path)
        return results

    def delete_all(self, paths: Iterable[str]) -> None:
        """Each with all that lies under it."""
        remaining = list(paths)
        while remaining:
            call = self._live().delete_async(self.absolute(remaining[-1]))
            self._wait(call, remaining[-1], (exceptions.NoNodeError, exceptions.NotEmptyError))
            if isinstance(call.exception, exceptions.NotEmptyError):
                remaining += [f"{remaining[-1]}/{name}" for name in self.children(remaining[-1])]
            else:
                remaining.pop()

    def absolute(self, path: str) -> str:
        return f"{self.root}/{path}".rstrip("/")

    def _live(self) -> KazooClient:
        # kazoo would queue a request while it is cut off, and send it when it is long outdated.
        if not self._connected.wait(self._settings.timeout_secs):
            raise self._silent()
        return self._client

    def _wait(self, call: IAsyncResult, path: str, absent: tuple[type[Exception], ...] = ()) -> Any:
        try:
            return call.get(timeout=self._settings.timeout_secs)
        except absent:
            return None
        except (exceptions.NoAuthError, exceptions.AuthFailedError):
            raise self._forbidden(path) from None
        except (KazooTimeoutError, exceptions.ConnectionLoss, exceptions.SessionExpiredError):
            raise self._silent() from None
        except exceptions.KazooException as error:
            cause = type(error).__name__
            raise ZooKeeperError(f"ZooKeeper failed on {self.absolute(path)}: {cause}") from None

    def _silent(self) -> ZooKeeperError:
        servers, seconds = ", ".join(self._settings.servers), self._settings.timeout_secs
        return ZooKeeperError(f"ZooKeeper at {servers} did not answer within {seconds:g} s")

    def _forbidden(self, path: str) -> ForbiddenError:
        return ForbiddenError(
            f"ZooKeeper denies access to {self.absolute(path)}. zookeeper.secret_file must hold "
            "the same identity as the scheduler's hgp.scheduler.secret.file."
        )


def _tls_options(tls: TlsSettings) -> dict[str, object]:
    # kazoo would meet a bad file only in its own thread, and retry in silence.
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        if tls.cert_file:
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except OSError as error:
        files = ", ".join(str(path) for path in (tls.ca_file, tls.cert_file, tls.key_file) if path)
        raise InputError(f"zookeeper.tls: cannot use {files}: {error.strerror}") from None
    return {
        "use_ssl": True,
        "ca": str(tls.ca_file),
        "certfile": tls.cert_file and str(tls.cert_file),
        "keyfile": tls.key_file and str(tls.key_file),
        "check_hostname": tls.verify_hostname,
    }
