"""Documents of any size in ZooKeeper, written whole or not at all."""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from kazoo.client import TransactionRequest

from hgp_core import InputError
from hgp_storm.errors import FencedError, ZooKeeperError
from hgp_storm.model.record import Document
from hgp_storm.store import codec
from hgp_storm.store.access import FOLDERS, Access
from hgp_storm.store.codec import D
from hgp_storm.store.session import ForbiddenError, Session, Znode
from hgp_storm.store.unreadable import Unreadable

_ATTEMPTS = 4
_KEPT_UNREADABLE = 20
_FORBIDDEN = "its ACL keeps hgp out"

Fence = Mapping[str, int]
"""Nodes, and the versions that they must still have for ZooKeeper to accept a write."""


Found = Znode | ForbiddenError | None
Parser = Callable[[str, bytes], D]
"""From a node's path and bytes to its document. Raises `InputError`."""


class DocumentStore:
    def __init__(self, session: Session, access: Access) -> None:
        self.session = session
        self.access = access

    def prepare(self) -> None:
        for folder in ("", *FOLDERS):
            self.session.ensure(folder, self.access.acl(folder))

    def names(self, folder: str) -> list[str]:
        return [name for name in self.session.children(folder) if codec.PART_MARK not in name]

    def read(self, parse: Parser[D], path: str) -> D | Unreadable | None:
        return self._assemble(parse, path, self._get(path))

    def read_each(
        self, parse: Parser[D], paths: Sequence[str], fetched: Mapping[str, Found] | None = None
    ) -> Iterator[D | Unreadable | None]:
        """One bad node does not hide the others. `fetched` has the nodes, if they are at hand."""
        nodes = map(fetched.__getitem__, paths) if fetched else self.session.get_each(paths)
        for path, node in zip(paths, nodes, strict=True):
            yield self._assemble(parse, path, node)

    def write(
        self, path: str, document: Document, fence: Fence | None = None, *, ephemeral: bool = False
    ) -> None:
        data = self._split(path, codec.encode(document), fence, ephemeral)
        self._delete_parts(path, self._put(path, data, fence, ephemeral))

    def delete(self, path: str, fence: Fence | None = None) -> None:
        absolute = self.session.absolute(path)
        for _ in range(_ATTEMPTS):
            if (node := self._get(path)) is None:
                return
            self._delete_children(path, node)
            if self.commit(path, fence, lambda change: change.delete(absolute)) is not None:
                self._delete_parts(path, node)
                return
        raise self._contested("delete", path)

    def set_aside(
        self, parse: Parser[D], path: str, fence: Fence, successor: Callable[[str], Document | None]
    ) -> str:
        """Moves an unreadable node to `unreadable`, and returns its absolute path there.

        `successor` makes, from that path, the document that takes the node's place, if any does.
        """
        node, absolute = self._get(path), self.session.absolute(path)
        changed = ZooKeeperError(f"{absolute} was not set aside: it has changed since it was read")
        if not isinstance(self._assemble(parse, path, node), Unreadable):
            raise changed
        self.prepare()
        copy = f"unreadable/{round(time.time() * 1000):015d}-{codec.escape(path)[:200]}"
        data = self._split(copy, self._remains(path, node), fence, ephemeral=False)
        self._delete_children(path, node)

        def move(change: TransactionRequest) -> None:
            change.create(self.session.absolute(copy), data, self.access.acl(copy))
            change.delete(absolute, _version(node))
            if document := successor(self.session.absolute(copy)):
                change.create(absolute, codec.encode(document), self.access.acl(path))

        if self.commit(path, fence, move) is None:
            raise changed
        self._delete_parts(path, node)
        others = [name for name in self.names("unreadable") if f"unreadable/{name}" != copy]
        for name in others[: 1 - _KEPT_UNREADABLE]:
            self.delete(f"unreadable/{name}", fence)
        return self.session.absolute(copy)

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

    def _get(self, path: str) -> Found:
        node = next(self.session.get_each([path]))
        if isinstance(node, ForbiddenError):
            # If its folder is closed too, the fault lies with our identity, and this raises.
            self.session.get(path.rpartition("/")[0])
        return node

    def _assemble(self, parse: Parser[D], path: str, node: Found) -> D | Unreadable | None:
        cause = "a part of it is missing"
        for _ in range(_ATTEMPTS):
            if node is None:
                return None
            pieces = self._pieces(path, node)
            if any(isinstance(piece, ForbiddenError) for piece in pieces):
                cause = _FORBIDDEN
                break
            if all(pieces):
                try:
                    return parse(path, _join(pieces))
                except InputError as error:
                    cause = str(error)
                    break
            earlier, node = node, self._get(path)
            if node == earlier:
                break
        written_at = node[1].last_modified if isinstance(node, tuple) else None
        return Unreadable(self.session.absolute(path), cause, path, written_at)

    def _pieces(self, path: str, node: Found) -> list[Found]:
        """Up to the first that is missing."""
        pieces = []
        for piece in map(self._get, part_paths(path, node)):
            pieces.append(piece)
            if not isinstance(piece, tuple):
                break
        return pieces or [node]

    def _remains(self, path: str, node: Found) -> bytes:
        return _join(self._pieces(path, node)) or _join([node])

    def _split(self, path: str, data: bytes, fence: Fence | None, ephemeral: bool) -> bytes:
        """Writes the parts, if `data` needs any. Returns what the node itself is to hold."""
        if len(data) <= codec.MAX_NODE_BYTES:
            return data
        starts = range(0, len(data), codec.MAX_NODE_BYTES)[: codec.MAX_PARTS]
        parts = codec.Parts(parts=len(starts), token=secrets.token_hex(8))
        for part, start in zip(parts.paths(path), starts, strict=True):
            self._put(part, data[start : start + codec.MAX_NODE_BYTES], fence, ephemeral)
        return codec.encode(parts)

    def _put(self, path: str, data: bytes, fence: Fence | None, ephemeral: bool) -> Found:
        """Returns what the node held before."""
        for _ in range(_ATTEMPTS):
            earlier = self._get(path)
            if self._overwrite(path, data, fence, earlier, ephemeral):
                return earlier
            self.prepare()
        raise self._contested("write", path)

    def _overwrite(
        self, path: str, data: bytes, fence: Fence | None, earlier: Found, ephemeral: bool
    ) -> bool:
        absolute = self.session.absolute(path)

        def update(change: TransactionRequest) -> None:
            self._require_parts(change, path, data)
            change.set_data(absolute, data, _version(earlier))

        def replace(change: TransactionRequest) -> None:
            self._require_parts(change, path, data)
            if earlier:
                change.delete(absolute, _version(earlier))
            change.create(absolute, data, self.access.acl(path), ephemeral=ephemeral)

        # A node of another session would vanish with that one.
        if isinstance(earlier, tuple) and (
            self.session.owns(earlier[1]) if ephemeral else not earlier[1].ephemeralOwner
        ):
            with contextlib.suppress(ForbiddenError):
                return self.commit(path, fence, update) is not None
        self._delete_children(path, earlier)
        return self.commit(path, fence, replace) is not None

    def _require_parts(self, change: TransactionRequest, path: str, data: bytes) -> None:
        """They are taken for orphans if this process stands still for long."""
        parts = codec.parts_of(data)
        for part in parts.paths(path) if parts else ():
            change.check(self.session.absolute(part), -1)

    def _delete_children(self, path: str, node: Found) -> None:
        """No document has any, and ZooKeeper deletes no node that does."""
        if isinstance(node, tuple) and node[1].numChildren:
            self.session.delete_all(f"{path}/{name}" for name in self.session.children(path))

    def _delete_parts(self, path: str, node: Found) -> None:
        self.session.delete_all(part_paths(path, node))

    def _contested(self, verb: str, path: str) -> ZooKeeperError:
        return ZooKeeperError(
            f"cannot {verb} {self.session.absolute(path)}: another process keeps changing it, "
            "or it has children that an ACL protects"
        )


def part_paths(path: str, node: Found) -> list[str]:
    parts = codec.parts_of(node[0]) if isinstance(node, tuple) else None
    return parts.paths(path) if parts else []


def _join(pieces: list[Found]) -> bytes:
    return b"".join(piece[0] for piece in pieces if isinstance(piece, tuple))


def _version(node: Found) -> int:
    """ZooKeeper does not tell the version of a forbidden node, and takes -1 for any."""
    return node[1].version if isinstance(node, tuple) else -1
