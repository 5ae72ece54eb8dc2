"""Collecting the parts that a writer left behind, when it died in the middle of a split document.

A writer sets the document's node only if all its parts exist, and a part is deleted only if that
node is still as it was seen. So even a writer that was frozen for hours tears no document.
"""

import contextlib
import itertools
import time

from kazoo.client import TransactionRequest

from hgp_storm.store import codec
from hgp_storm.store.access import FOLDERS
from hgp_storm.store.document_store import DocumentStore, part_paths
from hgp_storm.store.session import ForbiddenError

MIN_AGE_SECS = 600.0
_MAX_PARTS_AT_ONCE = 1000


def collect_orphans(documents: DocumentStore, min_age_secs: float) -> int:
    collected = 0
    for folder in ("", *FOLDERS):
        parts = (name for name in documents.session.children(folder) if codec.PART_MARK in name)
        for name in itertools.islice(parts, _MAX_PARTS_AT_ONCE):
            with contextlib.suppress(ForbiddenError):
                collected += _collect(documents, f"{folder}/{name}".lstrip("/"), min_age_secs)
    return collected


def _collect(documents: DocumentStore, part: str, min_age_secs: float) -> bool:
    session, path = documents.session, part.partition(codec.PART_MARK)[0]
    stat = session.stat(part)
    if stat is None or time.time() - stat.last_modified < min_age_secs:
        return False
    # Anyone's node may have the mark in its name, with no name of a document before it.
    named = path.rpartition("/")[2] not in ("", ".", "..")
    node = session.get(path) if named else None
    if part in part_paths(path, node):
        return False

    def delete(change: TransactionRequest) -> None:
        if node:
            change.check(session.absolute(path), node[1].version)
        elif named:
            # ZooKeeper has no other check that a node is absent.
            change.create(session.absolute(path))
            change.delete(session.absolute(path))
        change.delete(session.absolute(part))

    return documents.commit(part, None, delete) is not None
