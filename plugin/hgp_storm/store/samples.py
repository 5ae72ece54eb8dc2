"""Reading samples, which workers write, and so users' code can. Each topology has its own limit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from hgp_core import InputError
from hgp_storm.store.codec import escape
from hgp_storm.store.document_store import DocumentStore, Found
from hgp_storm.store.documents import NUMA_SEPARATOR, Sample, TopologyState
from hgp_storm.store.limits import SizeLimits
from hgp_storm.store.reading import BoundedReader
from hgp_storm.store.session import READS_IN_FLIGHT
from hgp_storm.store.unreadable import Unreadable

# Each executor has this key, which could also be spelled with escaped letters.
_MARKS_OF_AN_EXECUTOR = (b'"first_task"', rb"\u005", rb"\u006", rb"\u007")


def read_samples(
    documents: DocumentStore, limits: SizeLimits, names: Iterable[str]
) -> Iterator[Sample | Unreadable]:
    topologies = {escape(topology.id): topology for topology in limits.topologies}
    groups = defaultdict(list)
    for name in names:
        owner = name.partition("@")[0]
        groups[owner if owner in topologies else ""].append(name)
    for owner, fetched in _fetch_together(documents, groups):
        topology = topologies.get(owner)
        limit, executors = limits.samples(topology)
        reading = BoundedReader(Sample, limit, partial(_check_executors, most=executors))
        in_turn = _assigned_first(groups[owner], topology)
        for found in reading.each(documents, "samples", in_turn, fetched):
            # The samples of a large topology that has just been killed are no one's fault.
            if topology or not limits.published or isinstance(found, Sample):
                yield found


def _fetch_together(
    documents: DocumentStore, groups: dict[str, list[str]]
) -> Iterator[tuple[str, dict[str, Found]]]:
    """Small topologies share a round trip. A large one is left to fetch as far as its limit."""
    batches: list[list[str]] = []
    room = 0
    for owner, names in groups.items():
        if len(names) > room:
            batches.append([])
            room = READS_IN_FLIGHT
        batches[-1].append(owner)
        room -= len(names)
    for owners in batches:
        paths = [f"samples/{name}" for owner in owners if len(owners) > 1 for name in groups[owner]]
        fetched = dict(zip(paths, documents.session.get_each(paths), strict=True))
        yield from ((owner, fetched) for owner in owners)


def _assigned_first(names: list[str], topology: TopologyState | None) -> list[str]:
    workers = topology.workers if topology else ()
    slots = {_slot(escape(worker.supervisor), str(worker.port)) for worker in workers}
    return sorted(names, key=lambda name: _slot(*f"{name}@@".split("@", 3)[1:3]) not in slots)


def _slot(supervisor: str, port: str) -> tuple[str, str]:
    return supervisor.partition(NUMA_SEPARATOR)[0], port


def _check_executors(text: bytes, most: int) -> None:
    marks = _MARKS_OF_AN_EXECUTOR if b"\\" in text else _MARKS_OF_AN_EXECUTOR[:1]
    if (listed := sum(map(text.count, marks))) > most:
        raise InputError(f"it lists {listed:,} executors, which its topology does not have")
