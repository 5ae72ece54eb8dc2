"""Every node under hgp's root, by what it means."""

import logging
import time
from typing import Self

from hgp_core.errors import InputError
from hgp_storm.errors import ZooKeeperError
from hgp_storm.model import Hardware, Move
from hgp_storm.model.record import Document
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import codec
from hgp_storm.store.access import Access
from hgp_storm.store.codec import D, escape
from hgp_storm.store.documents import (
    NUMA_SEPARATOR,
    ClusterState,
    CorePlan,
    Order,
    Pause,
    Receipt,
    Report,
    Request,
    Sample,
)
from hgp_storm.store.locks import Lease, Lock
from hgp_storm.store.session import Session
from hgp_storm.store.shelf import Parser, Shelf
from hgp_storm.store.unreadable import Unreadable

MAX_SAMPLE_BYTES = 16 * 2**20

log = logging.getLogger(__name__)


class Store:
    """Safe to share between threads. Every call ends in time, or raises `ZooKeeperError`.

    Whatever can change a topology needs a lease on the move lock.
    """

    def __init__(self, settings: ZooKeeperSettings) -> None:
        access = Access(settings)
        self.session = Session(settings)
        self._shelf = Shelf(self.session, access)
        self.move_lock = Lock(self._shelf, "move")
        self.leader_lock = Lock(self._shelf, "leader")
        self._reported: set[Unreadable] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.session.close()

    # Written by the jar

    def cluster(self) -> ClusterState | None:
        return _or_raise(self._shelf.read(_parser(ClusterState), "cluster"))

    def receipt(self, topology_id: str) -> Receipt | None:
        return self._or_warn(self._shelf.read(_parser(Receipt), f"outcomes/{escape(topology_id)}"))

    def samples(
        self, topology_id: str | None = None, supervisor: str | None = None
    ) -> tuple[list[Sample], list[Unreadable]]:
        """The latest of each worker, among them some of workers that have just died."""
        prefix = f"{escape(topology_id)}@" if topology_id else ""
        mark = "@" + escape(supervisor.partition(NUMA_SEPARATOR)[0]) if supervisor else ""
        names = self._shelf.names("samples")
        paths = [f"samples/{name}" for name in names if name.startswith(prefix) and mark in name]
        found = list(self._shelf.read_each(_parser(Sample, MAX_SAMPLE_BYTES), paths))
        return (
            [sample for sample in found if isinstance(sample, Sample)],
            [fault for fault in found if isinstance(fault, Unreadable)],
        )

    # Written under the move lock

    def orders(self) -> dict[str, Order]:
        return {order.topology_id: order for order in self._read_folder(_parser(Order), "plans")}

    def place_order(self, lease: Lease, order: Order) -> None:
        self._shelf.write(f"plans/{escape(order.topology_id)}", order, lease.fence)

    def withdraw_order(self, lease: Lease, topology_id: str) -> None:
        self._shelf.delete(f"plans/{escape(topology_id)}", lease.fence)

    def unfinished_moves(self) -> list[Move]:
        return self._read_folder(_parse_move, "moves")

    def record_move(self, lease: Lease, move: Move) -> None:
        self._shelf.write(f"moves/{escape(move.topology_id)}", move, lease.fence)

    def clear_move(self, lease: Lease, topology_id: str) -> None:
        self._shelf.delete(f"moves/{escape(topology_id)}", lease.fence)

    def history(self) -> list[Move]:
        """Oldest first."""
        return self._read_folder(_parser(Move), "history")

    def archive_move(self, lease: Lease, move: Move) -> None:
        self._shelf.write(_history_path(move), move, lease.fence)

    def forget_move(self, lease: Lease, move: Move) -> None:
        self._shelf.delete(_history_path(move), lease.fence)

    def core_plans(self) -> dict[str, CorePlan]:
        return {plan.topology_id: plan for plan in self._read_folder(_parser(CorePlan), "cores")}

    def core_plan(self, topology_id: str) -> CorePlan | None:
        return _or_raise(self._shelf.read(_parser(CorePlan), f"cores/{escape(topology_id)}"))

    def publish_cores(self, lease: Lease, plan: CorePlan) -> None:
        self._shelf.write(f"cores/{escape(plan.topology_id)}", plan, lease.fence)

    def withdraw_cores(self, lease: Lease, topology_id: str) -> None:
        self._shelf.delete(f"cores/{escape(topology_id)}", lease.fence)

    # Written by anyone entitled

    def hardware(self) -> dict[str, Hardware]:
        return {found.host: found for found in self._read_folder(_parser(Hardware), "hardware")}

    def publish_hardware(self, hardware: Hardware) -> None:
        """It vanishes with the session, so publish it again from time to time."""
        self._shelf.write(f"hardware/{escape(hardware.host)}", hardware, ephemeral=True)

    def reports(self) -> list[Report]:
        return self._read_folder(_parser(Report), "daemons")

    def publish_report(self, report: Report) -> None:
        self._shelf.write(f"daemons/{escape(report.actor)}", report, ephemeral=True)

    def pause(self) -> Pause | None:
        """An unreadable node counts as a pause, since an operator may have meant one."""
        found = self._shelf.read(_parser(Pause), "paused")
        return _pause_for(found, str(found)) if isinstance(found, Unreadable) else found

    def set_pause(self, pause: Pause) -> None:
        self._shelf.write("paused", pause)

    def clear_pause(self) -> None:
        self._shelf.delete("paused")

    def rollback_wanted_by(self) -> str | None:
        request = self._or_warn(self._shelf.read(_parser(Request), "rollback"))
        return request.actor if request else None

    def want_rollback(self, actor: str) -> None:
        """Asks a holder of the move lock that is only verifying to give way."""
        self._shelf.write("rollback", Request(actor=actor), ephemeral=True)

    def unwant_rollback(self) -> None:
        self._shelf.delete("rollback")

    # Nodes that would hold up a move

    def unreadable(self) -> list[Unreadable]:
        """Among `paused`, `rollback` and the records under `moves`."""
        nodes = ["paused", "rollback", *self._paths("moves")]
        found = (self._shelf.read(_control_parser(node), node) for node in nodes)
        return [fault for fault in found if isinstance(fault, Unreadable)]

    def set_aside(self, lease: Lease, fault: Unreadable) -> str:
        """Moves one of those to the folder `unreadable`, and returns its absolute path there.

        Raises `ZooKeeperError` if it has been mended or deleted since. A pause stays in force.
        """

        def pause(copy: str) -> Pause:
            return _pause_for(fault, f"{fault.path} was unreadable, and was moved to {copy}")

        successor = pause if fault.node == "paused" else None
        parse = _control_parser(fault.node)
        return self._shelf.set_aside(parse, fault.node, lease.fence, successor)

    def _paths(self, folder: str) -> list[str]:
        return [f"{folder}/{name}" for name in self._shelf.names(folder)]

    def _read_folder(self, parse: Parser[D], folder: str) -> list[D]:
        found = self._shelf.read_each(parse, self._paths(folder))
        return [document for each in found if (document := self._or_warn(each))]

    def _or_warn(self, found: D | Unreadable | None) -> D | None:
        if not isinstance(found, Unreadable):
            return found
        if found not in self._reported:
            self._reported.add(found)
            log.warning("%s", found)
        return None


def _or_raise(found: D | Unreadable | None) -> D | None:
    if isinstance(found, Unreadable):
        raise ZooKeeperError(str(found))
    return found


def _parser(kind: type[D], max_bytes: int = codec.MAX_DOCUMENT_BYTES) -> Parser[D]:
    return lambda _, data: codec.parse(kind, codec.inflate(data, max_bytes))


def _parse_move(path: str, data: bytes) -> Move:
    move = _parser(Move)(path, data)
    if path != f"moves/{escape(move.topology_id)}":
        raise InputError("it is the record of another topology")
    return move


def _control_parser(node: str) -> Parser[Document]:
    parsers: dict[str, Parser[Document]] = {"paused": _parser(Pause), "rollback": _parser(Request)}
    return parsers.get(node, _parse_move)


def _pause_for(fault: Unreadable, reason: str) -> Pause:
    return Pause(since=fault.written_at or time.time(), actor="unknown", reason=reason)


def _history_path(move: Move) -> str:
    return f"history/{round(move.started_at * 1000):015d}-{escape(move.id)}"
