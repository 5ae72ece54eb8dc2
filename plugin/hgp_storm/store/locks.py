"""Fenced locks.

A lock is an ephemeral node. Taking it also raises the version of its fence, in the same
transaction, and each write under the lock checks that version. So a holder that was frozen or cut
off need not notice: ZooKeeper rejects its writes. kazoo's own lock has no fence and no deadline.
"""

import contextlib
import threading
from dataclasses import dataclass
from typing import Literal

from kazoo.client import TransactionRequest

from hgp_storm.errors import ZooKeeperError
from hgp_storm.store.document_store import DocumentStore, Fence


@dataclass(frozen=True)
class Lease:
    fence: Fence


class Lock:
    def __init__(self, documents: DocumentStore, name: Literal["move", "leader"]) -> None:
        self._documents = documents
        self._path = f"locks/{name}"
        self._fence_path = f"fences/{name}"
        self._in_use = threading.Lock()

    def holder(self) -> str | None:
        node = self._documents.session.get(self._path)
        return node[0].decode(errors="replace") if node else None

    def try_take(self, actor: str, under: Lease | None = None) -> Lease | None:
        """With `under`, the new lease is good only for as long as that one is."""
        if not self._in_use.acquire(blocking=False):
            return None
        lease = None
        try:
            lease = self._take(actor, under.fence if under else {})
        finally:
            if lease is None:
                self._in_use.release()
        return lease

    def holds(self, lease: Lease) -> bool:
        return self._documents.holds(lease.fence)

    def release(self) -> None:
        """If ZooKeeper is out of reach, the node goes with the session or at the next `tidy`."""
        if self._in_use.locked():
            with contextlib.suppress(ZooKeeperError):
                self._drop_own_node()
            self._in_use.release()

    def tidy(self) -> None:
        """Remove a node that a lost answer has left in this session's name."""
        if self._in_use.acquire(blocking=False):
            try:
                self._drop_own_node()
            finally:
                self._in_use.release()

    def _take(self, actor: str, outer: Fence) -> Lease | None:
        session = self._documents.session
        self._drop_own_node()
        if session.get(self._path):
            return None
        acl = self._documents.access.acl(self._path)
        if session.get(self._fence_path) is None:
            self._documents.prepare()
            session.ensure(self._fence_path, acl)

        def take(change: TransactionRequest) -> None:
            change.create(session.absolute(self._path), actor.encode(), acl, ephemeral=True)
            change.set_data(session.absolute(self._fence_path), b"")

        results = self._documents.commit(self._path, outer, take)
        if results is None:
            return None
        return Lease({**outer, self._path: 0, self._fence_path: results[1].version})

    def _drop_own_node(self) -> None:
        # The fence is read first: if anyone takes the lock after that, the delete is rejected.
        fence, node = self._documents.session.get_all([self._fence_path, self._path])
        if fence and node and self._documents.session.owns(node[1]):
            self._documents.delete(self._path, {self._fence_path: fence[1].version})
