"""Every node under hgp's root, by what it means."""

import contextlib
import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from urllib.parse import unquote

from hgp_core import InputError
from hgp_storm.errors import ZooKeeperError
from hgp_storm.model import Hardware, Move
from hgp_storm.model.cluster import Cordon
from hgp_storm.model.core_plan import CorePlan
from hgp_storm.model.evidence import SavedEvidence
from hgp_storm.model.json_size import Size
from hgp_storm.model.profile import Profile
from hgp_storm.model.record import Document
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.model.timeline import Timelines
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import limits, orphans
from hgp_storm.store.access import Access
from hgp_storm.store.codec import D, escape
from hgp_storm.store.document_store import DocumentStore, Parser
from hgp_storm.store.documents import (
    NUMA_SEPARATOR,
    ClusterState,
    DaemonReport,
    Offer,
    Order,
    Pause,
    Receipt,
    Request,
    Sample,
    SteeringOrder,
)
from hgp_storm.store.limits import SizeLimit, SizeLimits
from hgp_storm.store.locks import Lease, Lock
from hgp_storm.store.reading import BoundedReader
from hgp_storm.store.samples import read_samples
from hgp_storm.store.session import ForbiddenError, Session
from hgp_storm.store.unreadable import Unreadable

_NOTES: dict[str, type[Document]] = {"paused": Pause, "rollback": Request}
_REMEMBERED_FAULTS = 20_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Published:
    zxid: int | None
    cluster: ClusterState | Unreadable | None
    limits: SizeLimits


class Store:
    """Safe to share between threads. Every call ends in time, or raises `ZooKeeperError`.

    Whatever can change a running topology needs a lease on the move lock.
    """

    def __init__(self, settings: ZooKeeperSettings) -> None:
        access = Access(settings)
        self.session = Session(settings)
        self._documents = DocumentStore(self.session, access)
        self.move_lock = Lock(self._documents, "move")
        self.leader_lock = Lock(self._documents, "leader")
        self._reported: set[int] = set()
        self._latest = _Published(None, None, SizeLimits(None))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.session.close()

    # Written by the jar

    def cluster(self) -> ClusterState | None:
        return _or_raise(self._published().cluster)

    def receipt(self, topology_id: str) -> Receipt | None:
        return self._or_warn(self._read_record(Receipt, f"outcomes/{escape(topology_id)}"))

    def samples(
        self, topology_id: str | None = None, supervisor: str | None = None
    ) -> tuple[list[Sample], list[Unreadable]]:
        """The latest of each worker, among them some of workers that have just died."""
        prefix = f"{escape(topology_id)}@" if topology_id else ""
        mark = "@" + escape(supervisor.partition(NUMA_SEPARATOR)[0]) if supervisor else ""
        names = [n for n in self._documents.names("samples") if n.startswith(prefix) and mark in n]
        found = list(read_samples(self._documents, self._published().limits, names))
        return (
            [sample for sample in found if isinstance(sample, Sample)],
            [fault for fault in found if isinstance(fault, Unreadable)],
        )

    # Written under the move lock

    def orders(self) -> dict[str, Order]:
        return {order.topology_id: order for order in self._read_folder(Order, "plans")}

    def place_order(self, lease: Lease, order: Order) -> None:
        self._documents.write(f"plans/{escape(order.topology_id)}", order, lease.fence)

    def withdraw_order(self, lease: Lease, topology_id: str) -> None:
        self._documents.delete(f"plans/{escape(topology_id)}", lease.fence)

    def unfinished_moves(self) -> list[Move]:
        return [move for found in self._moves() if (move := self._or_warn(found))]

    def record_move(self, lease: Lease, move: Move) -> None:
        self._documents.write(f"moves/{escape(move.topology_id)}", move, lease.fence)

    def clear_move(self, lease: Lease, topology_id: str) -> None:
        self._documents.delete(f"moves/{escape(topology_id)}", lease.fence)

    def history(self) -> list[Move]:
        """Oldest first."""
        return self._read_folder(Move, "history", newest_first=True)[::-1]

    def archive_move(self, lease: Lease, move: Move) -> None:
        self._documents.write(f"history/{_entry_name(move)}", move, lease.fence)

    def forget_move(self, lease: Lease, move: Move) -> None:
        self._documents.delete(f"history/{_entry_name(move)}", lease.fence)

    def core_plans(self) -> dict[str, CorePlan]:
        return {plan.topology_id: plan for plan in self._read_folder(CorePlan, "cores")}

    def core_plan(self, topology_id: str) -> CorePlan | None:
        return _or_raise(self._read_record(CorePlan, f"cores/{escape(topology_id)}"))

    def publish_cores(self, lease: Lease, plan: CorePlan) -> None:
        self._documents.write(f"cores/{escape(plan.topology_id)}", plan, lease.fence)

    def withdraw_cores(self, lease: Lease, topology_id: str) -> None:
        self._documents.delete(f"cores/{escape(topology_id)}", lease.fence)

    def steered(self, topology_ids: Iterable[str]) -> set[str]:
        """Those of them that have a steering order, readable or not."""
        names = set(self._documents.names("steering"))
        return {topology_id for topology_id in topology_ids if escape(topology_id) in names}

    def steering_orders(self) -> dict[str, SteeringOrder]:
        return {order.topology_id: order for order in self._read_folder(SteeringOrder, "steering")}

    def publish_steering(self, lease: Lease, order: SteeringOrder) -> None:
        self._documents.write(f"steering/{escape(order.topology_id)}", order, lease.fence)

    def withdraw_steering(self, lease: Lease, topology_id: str) -> None:
        self._documents.delete(f"steering/{escape(topology_id)}", lease.fence)

    def steering_history(self) -> list[SteeringChange]:
        """Oldest first."""
        return self._read_folder(SteeringChange, "steering-history", newest_first=True)[::-1]

    def record_steering(self, lease: Lease, change: SteeringChange) -> None:
        self._documents.write(f"steering-history/{_entry_name(change)}", change, lease.fence)

    def forget_steering(self, lease: Lease, change: SteeringChange) -> None:
        self._documents.delete(f"steering-history/{_entry_name(change)}", lease.fence)

    # Written by the leading daemon

    def publish_offer(self, lease: Lease, offer: Offer) -> None:
        self._documents.write("offer", offer, lease.fence, ephemeral=True)

    def withdraw_offer(self, lease: Lease) -> None:
        self._documents.delete("offer", lease.fence)

    def evidence(self) -> SavedEvidence | None:
        return self._or_warn(self._read_record(SavedEvidence, "evidence"))

    def save_evidence(self, lease: Lease, evidence: SavedEvidence) -> None:
        self._documents.write("evidence", evidence, lease.fence)

    # Written by anyone entitled

    def profiles(self, names: Iterable[str] | None = None) -> dict[str, Profile]:
        """By name. Without `names`, all."""
        nodes = self._documents.names("profiles") if names is None else map(escape, names)
        found = self._read_nodes(Profile, "profiles", sorted(set(nodes)))
        return {profile.name: profile for profile in found}

    def save_profile(self, profile: Profile, lease: Lease | None = None) -> None:
        self._documents.write(
            f"profiles/{escape(profile.name)}", profile, lease.fence if lease else None
        )

    def forget_profile(self, name: str, lease: Lease) -> None:
        self._documents.delete(f"profiles/{escape(name)}", lease.fence)

    def forget_name(self, name: str) -> bool:
        """Deletes a profile and a saved layout, readable or not. False if there was neither."""
        folders = [f for f in ("profiles", "layouts") if escape(name) in self._documents.names(f)]
        for folder in folders:
            self._documents.delete(f"{folder}/{escape(name)}")
        return bool(folders)

    def timelines(self) -> Timelines | None:
        return self._or_warn(
            self._documents.read(_parser(Timelines, limits.TIMELINES), "timelines")
        )

    def save_timelines(self, timelines: Timelines, lease: Lease | None) -> None:
        self._documents.write("timelines", timelines, lease.fence if lease else None)

    def cordons(self) -> dict[str, Cordon]:
        """By host, in lower case. The scheduler goes by the names, so even garbage counts."""
        names = self._documents.names("cordons")
        read = {each.host.lower(): each for each in self._read_nodes(Cordon, "cordons", names)}
        return {
            host: read.get(host) or Cordon(host=host, rack="", since=0, actor="unknown")
            for host in sorted(map(unquote, names))
        }

    def set_cordon(self, cordon: Cordon) -> None:
        self._documents.write(f"cordons/{escape(cordon.host.lower())}", cordon)

    def clear_cordon(self, host: str) -> None:
        self._documents.delete(f"cordons/{escape(host.lower())}")

    def hardware(self) -> dict[str, Hardware]:
        return {found.host: found for found in self._read_folder(Hardware, "hardware")}

    def publish_hardware(self, hardware: Hardware) -> None:
        """It vanishes with the session, so publish it again from time to time."""
        self._documents.write(f"hardware/{escape(hardware.host)}", hardware, ephemeral=True)

    def reports(self) -> list[DaemonReport]:
        return self._read_folder(DaemonReport, "daemons")

    def publish_report(self, report: DaemonReport) -> None:
        self._documents.write(f"daemons/{escape(report.actor)}", report, ephemeral=True)

    def pause(self) -> Pause | None:
        """An unreadable node counts as a pause, since an operator may have meant one."""
        found = self._documents.read(_parser(Pause, limits.NOTE), "paused")
        return _pause_for(found, str(found)) if isinstance(found, Unreadable) else found

    def set_pause(self, pause: Pause) -> None:
        self._documents.write("paused", pause)

    def clear_pause(self) -> None:
        self._documents.delete("paused")

    def rollback_wanted_by(self) -> str | None:
        request = self._or_warn(self._documents.read(_parser(Request, limits.NOTE), "rollback"))
        return request.actor if request else None

    def want_rollback(self, actor: str) -> None:
        """Asks a holder of the move lock that is only verifying to give way."""
        self._documents.write("rollback", Request(actor=actor), ephemeral=True)

    def unwant_rollback(self) -> None:
        self._documents.delete("rollback")

    # Nodes that would hold up a move

    def unreadable(self) -> list[Unreadable]:
        """Among `paused`, `rollback` and the records under `moves`."""
        notes = [self._documents.read(self._control_parser(node), node) for node in _NOTES]
        faults = [found for found in (*notes, *self._moves()) if isinstance(found, Unreadable)]
        return [fault for fault in faults if fault.node != "moves"]

    def set_aside(self, lease: Lease, fault: Unreadable, replacement: Move | None = None) -> str:
        """Moves one of those to the folder `unreadable`, and returns its absolute path there.

        Raises `ZooKeeperError` if it has been mended or deleted since. A pause stays in force.
        `replacement` takes a record's place in the same transaction, so that a paused topology
        is never without one.
        """

        def successor(copy: str) -> Document | None:
            if fault.node == "paused":
                return _pause_for(fault, f"{fault.path} was unreadable, and was moved to {copy}")
            return replacement

        parse = self._control_parser(fault.node)
        return self._documents.set_aside(parse, fault.node, lease.fence, successor)

    # Upkeep

    def collect_orphans(self, min_age_secs: float = orphans.MIN_AGE_SECS) -> int:
        """Deletes the parts of split documents that were never finished, and counts them."""
        return orphans.collect_orphans(self._documents, min_age_secs)

    def _published(self) -> _Published:
        """Most reads need the limits, so `cluster` is built only once each time it is written."""
        latest, zxid = self._latest, None
        with contextlib.suppress(ForbiddenError):
            zxid = (stat := self.session.stat("cluster")) and stat.mzxid
        if zxid is None or zxid != latest.zxid:
            found = self._documents.read(_parser(ClusterState, limits.CLUSTER), "cluster")
            if isinstance(found, Unreadable):
                latest = _Published(None, found, latest.limits)
            else:
                latest = _Published(zxid, found, SizeLimits(found))
            self._latest = latest
        return latest

    def _read_record(self, kind: type[D], path: str) -> D | Unreadable | None:
        return self._documents.read(_parser(kind, self._published().limits.record), path)

    def _read_folder(self, kind: type[D], folder: str, *, newest_first: bool = False) -> list[D]:
        return self._read_nodes(
            kind, folder, sorted(self._documents.names(folder), reverse=newest_first)
        )

    def _read_nodes(self, kind: type[D], folder: str, names: list[str]) -> list[D]:
        reading = BoundedReader(kind, self._published().limits.folder(folder))
        found = reading.each(self._documents, folder, names)
        return [document for each in found if (document := self._or_warn(each))]

    def _moves(self) -> list[Move | Unreadable]:
        """Those of running topologies first, so that no others can crowd them out."""
        bounds = self._published().limits
        running = {escape(topology.id) for topology in bounds.topologies}
        names = sorted(self._documents.names("moves"), key=lambda name: name not in running)
        return list(
            _MoveReading(Move, bounds.folder("moves")).each(self._documents, "moves", names)
        )

    def _control_parser(self, node: str) -> Parser[Document]:
        if node in _NOTES:
            return _parser(_NOTES[node], limits.NOTE)
        return _MoveReading(Move, self._published().limits.folder("moves")).parse

    def _or_warn(self, found: D | Unreadable | None) -> D | None:
        if not isinstance(found, Unreadable):
            return found
        if hash(found) not in self._reported:
            if len(self._reported) >= _REMEMBERED_FAULTS:
                self._reported.clear()
            self._reported.add(hash(found))
            log.warning("%s", found)
        return None


def _or_raise(found: D | Unreadable | None) -> D | None:
    if isinstance(found, Unreadable):
        raise ZooKeeperError(str(found))
    return found


def _parser(kind: type[D], most: Size) -> Parser[D]:
    return BoundedReader(kind, SizeLimit(most, most)).parse


class _MoveReading(BoundedReader[Move]):
    def parse(self, path: str, data: bytes) -> Move:
        move = super().parse(path, data)
        if path != f"moves/{escape(move.topology_id)}":
            raise InputError("it is the record of another topology")
        return move


def _pause_for(fault: Unreadable, reason: str) -> Pause:
    return Pause(since=fault.written_at or time.time(), actor="unknown", reason=reason)


def _entry_name(entry: Move | SteeringChange) -> str:
    return f"{round(entry.started_at * 1000):015d}-{escape(entry.id)}"
