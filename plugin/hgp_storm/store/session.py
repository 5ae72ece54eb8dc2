"""A ZooKeeper session in which every call has a deadline."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from kazoo import exceptions
from kazoo.client import KazooClient, TransactionRequest
from kazoo.handlers.threading import KazooTimeoutError
from kazoo.interfaces import IAsyncResult
from kazoo.protocol.states import ZnodeStat
from kazoo.security import ACL

from hgp_storm.errors import ZooKeeperError
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store.connection import Connection

Znode = tuple[bytes, ZnodeStat]

READS_IN_FLIGHT = 200
_BATCH_SECS = 0.1


class ForbiddenError(ZooKeeperError):
    """An ACL keeps this session out."""


class Session:
    """Paths are relative to hgp's root. After an expiry it starts a new session by itself."""

    def __init__(self, settings: ZooKeeperSettings) -> None:
        self.root = (settings.chroot or "") + settings.root
        self._settings = settings
        self._connection = Connection(settings)

    def close(self) -> None:
        self._connection.close()

    def owns(self, stat: ZnodeStat) -> bool:
        identity = self._connection.client.client_id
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

    def connections_per_host(self) -> int | None:
        """The server's maxClientCnxns. None unless it answers the four-letter word `conf`."""
        try:
            found = re.search(r"^maxClientCnxns=(\d+)", self._live().command(b"conf"), re.MULTILINE)
        except Exception:  # over TLS, kazoo's command fails in several ways
            return None
        return int(found[1]) if found else None

    def absolute(self, path: str) -> str:
        return f"{self.root}/{path}".rstrip("/")

    def _live(self) -> KazooClient:
        return self._connection.live_client()

    def _wait(self, call: IAsyncResult, path: str, absent: tuple[type[Exception], ...] = ()) -> Any:
        try:
            return call.get(timeout=self._settings.timeout_secs)
        except absent:
            return None
        except exceptions.NoAuthError:
            raise self._forbidden(path) from None
        except (exceptions.AuthFailedError, exceptions.SessionClosedRequireSaslError):
            failure = self._connection.refusal()
        except (KazooTimeoutError, exceptions.ConnectionLoss, exceptions.SessionExpiredError):
            failure = self._connection.failure()
        except exceptions.KazooException as error:
            cause = type(error).__name__
            raise ZooKeeperError(f"ZooKeeper failed on {self.absolute(path)}: {cause}") from None
        raise failure

    def _forbidden(self, path: str) -> ForbiddenError:
        return ForbiddenError(
            f"ZooKeeper denies access to {self.absolute(path)}. zookeeper.secret_file must hold "
            "the same identity as the scheduler's hgp.scheduler.secret.file."
        )
