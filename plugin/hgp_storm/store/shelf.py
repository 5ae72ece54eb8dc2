"""Documents of any size in ZooKeeper, written whole or not at all."""

import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kazoo.client import TransactionRequest

from hgp_core.errors import InputError
from hgp_storm.errors import FencedError, ZooKeeperError
from hgp_storm.model.record import Document
from hgp_storm.store import codec
from hgp_storm.store.access import FOLDERS, Access
from hgp_storm.store.codec import D
from hgp_storm.store.session import Session, Znode

_ATTEMPTS = 4

Fence = Mapping[str, int]
"""Nodes, and the versions that they must still have for ZooKeeper to accept a write."""


@dataclass(frozen=True)
class Unreadable:
    path: str
    cause: str

    def __str__(self) -> str:
        return f"the ZooKeeper node {self.path} is unreadable: {self.cause}"


class Shelf:
    def __init__(self, session: Session, access: Access) -> None:
        self.session = session
        self.access = access

    def prepare(self) -> None:
        for folder in ("", *FOLDERS):
            self.session.ensure(folder, self.access.acl(folder))

    def names(self, folder: str) -> list[str]:
        return [name for name in self.session.children(folder) if codec.PART_MARK not in name]

    def read(self, kind: type[D], path: str) -> D | None:
        found = self._assemble(kind, path, self.session.get(path), codec.MAX_DOCUMENT_BYTES)
        if isinstance(found, Unreadable):
            raise ZooKeeperError(str(found))
        return found

    def read_each(
        self, kind: type[D], paths: Sequence[str], max_bytes: int = codec.MAX_DOCUMENT_BYTES
    ) -> Iterator[D | Unreadable]:
        """Those that exist. One bad node does not hide the others."""
        for path, node in zip(paths, self.session.get_all(paths, skip_forbidden=True), strict=True):
            if found := self._assemble(kind, path, node, max_bytes):
                yield found

    def _assemble(
        self, kind: type[D], path: str, node: Znode | None, max_bytes: int
    ) -> D | Unreadable | None:
        for _ in range(_ATTEMPTS):
            if node is None:
                return None
            parts = codec.parts_of(node[0] or b"")
            pieces = self.session.get_all(parts.paths(path)) if parts else [node]
            if all(pieces):
                data = b"".join(piece[0] or b"" for piece in pieces if piece)
                try:
                    return codec.parse(kind, codec.inflate(data, max_bytes))
                except InputError as error:
                    return Unreadable(self.session.absolute(path), str(error))
            node = self.session.get(path)
        return Unreadable(self.session.absolute(path), "a part of it is missing")

    def write(
        self, path: str, document: Document, fence: Fence | None = None, *, ephemeral: bool = False
    ) -> None:
        data = codec.encode(document)
        if len(data) > codec.MAX_NODE_BYTES:
            starts = range(0, len(data), codec.MAX_NODE_BYTES)
            parts = codec.Parts(parts=len(starts), token=secrets.token_hex(8))
            for part, start in zip(parts.paths(path), starts, strict=True):
                self._put(part, data[start : start + codec.MAX_NODE_BYTES], fence, ephemeral)
            data = codec.encode(parts)
        self._delete_parts(path, self._put(path, data, fence, ephemeral))

    def delete(self, path: str, fence: Fence | None = None) -> None:
        if node := self.session.get(path):
            self.commit(path, fence, lambda change: change.delete(self.session.absolute(path)))
            self._delete_parts(path, node)

    def commit(
        self, path: str, fence: Fence | None, fill: Callable[[TransactionRequest], None]
    ) -> list[Any] | None:
        """The results of `fill`'s operations, or None if one of them failed."""
        checks = fence or {}

        def fenced(change: TransactionRequest) -> None:
            for guard, version in checks.items():
                change.check(self.session.absolute(guard), version)
            fill(change)

        results = self.session.transact(path, fenced)
        if not any(isinstance(result, Exception) for result in results):
            return results[len(checks) :]
        if not self.holds(checks):
            raise FencedError(
                f"ZooKeeper rejected a write to {self.session.absolute(path)}: "
                "this process has lost its lock"
            )
        return None

    def holds(self, fence: Fence) -> bool:
        nodes = self.session.get_all(list(fence))
        return [node and node[1].version for node in nodes] == list(fence.values())

    def _put(self, path: str, data: bytes, fence: Fence | None, ephemeral: bool) -> Znode | None:
        """Returns what the node held before."""
        absolute = self.session.absolute(path)
        for _ in range(_ATTEMPTS):
            earlier = self.session.get(path)

            def put(change: TransactionRequest, earlier: Znode | None = earlier) -> None:
                if earlier and (not ephemeral or self.session.owns(earlier[1])):
                    change.set_data(absolute, data, earlier[1].version)
                    return
                if earlier:
                    # Left by an earlier session, with which it would vanish.
                    change.delete(absolute)
                change.create(absolute, data, self.access.acl(path), ephemeral=ephemeral)

            if self.commit(path, fence, put) is not None:
                return earlier
            self.prepare()
        raise ZooKeeperError(f"cannot write {absolute}: another process keeps changing it")

    def _delete_parts(self, path: str, node: Znode | None) -> None:
        if node and (parts := codec.parts_of(node[0] or b"")):
            self.session.delete_all(parts.paths(path))
