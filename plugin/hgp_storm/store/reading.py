"""Building documents, within a limit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic

from hgp_storm.model.json_size import Size, check_size
from hgp_storm.store import codec
from hgp_storm.store.codec import D
from hgp_storm.store.document_store import DocumentStore, Found
from hgp_storm.store.limits import SizeLimit
from hgp_storm.store.unreadable import Unreadable


class BoundedReader(Generic[D]):
    """One pass over nodes of one kind. It adds up what they have cost."""

    def __init__(
        self, kind: type[D], limit: SizeLimit, screen: Callable[[bytes], None] | None = None
    ) -> None:
        """`screen` may refuse a text before it is built."""
        self._kind = kind
        self._limit = limit
        self._screen = screen
        self._spent = Size(0)

    def parse(self, path: str, data: bytes) -> D:
        before, most = self._spent, self._limit.each
        # A node that is refused has cost no more than the time to inflate it.
        self._spent = before + Size(min(most.length, codec.MAX_INFLATION * len(data)))
        text = codec.inflate(data, most.length)
        self._spent = before + Size(len(text))
        size = check_size(text, most)
        if self._screen:
            self._screen(text)
        self._spent = before + size
        return codec.parse(self._kind, text)

    def each(
        self,
        documents: DocumentStore,
        folder: str,
        names: Sequence[str],
        fetched: Mapping[str, Found] | None = None,
    ) -> Iterator[D | Unreadable]:
        """In that order until the limit is reached, and then one fault for all that are left."""
        paths = [f"{folder}/{name}" for name in names[: self._limit.nodes]]
        left = len(names)
        for found in documents.read_each(self.parse, paths, fetched):
            left -= 1
            if found:
                yield found
            if self._spent.excess(self._limit.total):
                break
        if left:
            cause = f"it holds more than the cluster can need, from {names[-left][:200]} on"
            yield Unreadable(documents.session.absolute(folder), cause, folder)
