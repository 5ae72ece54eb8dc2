"""Numbered tuples that prove whether any was lost: source → relay ⇒ sink.

Sources and sinks keep journals in the folder `example.ledger.dir`, and `audit` compares them. With
ackers, a source replays what fails and what was pending when it was restarted.
"""

# ruff: noqa: RUF012 (streamparse demands that `config` be a plain dict)

import os
import tempfile
import time
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streamparse import Bolt, Grouping, Topology, Tuple

from hgp_topologies.journal import Journal, read_journal
from hgp_topologies.paced import RATE, PacedSpout

LEDGER_DIR = "example.ledger.dir"
STALL_FILE = "stall"

Entry = tuple[int, int]  # the source's task, and its number


@dataclass(frozen=True)
class Audit:
    """While the sources run, `missing` also holds the few tuples that are on their way."""

    sent: int
    received: int
    duplicates: int
    missing: frozenset[Entry]


def audit(folder: str | os.PathLike[str]) -> Audit:
    sent = set(_read_entries(Path(folder), "sent-*.log"))
    arrivals = Counter(_read_entries(Path(folder), "received-*.log"))
    return Audit(
        sent=len(sent),
        received=len(arrivals),
        duplicates=arrivals.total() - len(arrivals),
        missing=frozenset(sent - arrivals.keys()),
    )


def _read_entries(folder: Path, pattern: str) -> list[Entry]:
    rows = (row for path in folder.glob(pattern) for row in read_journal(path))
    return [(int(source), int(number)) for source, number in rows]


def _folder(storm_conf: dict[str, Any]) -> Path:
    fallback = Path(tempfile.gettempdir(), f"hgp-ledger-{storm_conf['storm.id']}")
    return Path(storm_conf.get(LEDGER_DIR) or fallback)


class Source(PacedSpout):
    outputs = ("source", "number")

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        super().initialize(storm_conf, context)
        folder = _folder(storm_conf)
        sent_name, acked_name = f"sent-{self.task_id}.log", f"acked-{self.task_id}.log"
        sent = {number for _, number in _read_entries(folder, sent_name)}
        acked = {number for _, number in _read_entries(folder, acked_name)}
        self._last = max(sent, default=0)
        self._replays = deque(sorted(sent - acked) if self.is_acked else ())
        self._sent = Journal(folder / sent_name)
        self._acked = Journal(folder / acked_name)

    def next_tuple(self) -> None:
        if self._replays:
            self._send(self._replays.popleft())
        else:
            super().next_tuple()

    def emit_next(self) -> None:
        self._last += 1
        self._sent.append(self.task_id, self._last)  # first, so that no loss goes unseen
        self._send(self._last)

    def ack(self, tup_id: str) -> None:
        self._acked.append(self.task_id, tup_id)

    def fail(self, tup_id: str) -> None:
        self._replays.append(int(tup_id))

    def _send(self, number: int) -> None:
        self.emit_numbered([self.task_id, number], number)


class Relay(Bolt):
    """Passes tuples on, and can play a bolt that a move has broken.

    A relay that *starts* while the folder holds the file `stall` stands still for as long as that
    file exists. If the file holds a number, it only crawls, at that many seconds a tuple.
    """

    outputs = ("source", "number")

    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        self._stall_file = _folder(storm_conf) / STALL_FILE
        self._is_broken = self._stall_file.exists()
        self._worker_pid = os.getppid()

    def process(self, tup: Tuple) -> None:
        if self._is_broken:
            self._stall()
        self.emit(tup.values)

    def _stall(self) -> None:
        while os.getppid() == self._worker_pid:
            try:
                seconds = self._stall_file.read_text().strip()
            except FileNotFoundError:
                self._is_broken = False
                return
            time.sleep(float(seconds or 0.1))
            if seconds:
                return


class Sink(Bolt):
    def initialize(self, storm_conf: dict[str, Any], context: dict[str, Any]) -> None:
        self._received = Journal(_folder(storm_conf) / f"received-{self.task_id}.log")

    def process(self, tup: Tuple) -> None:
        self._received.append(*tup.values)


class Ledger(Topology):
    config = {
        RATE: 100,
        "topology.workers": 3,
        "topology.acker.executors": 0,
        "topology.message.timeout.secs": 10,
        # Storm would otherwise end a stalled relay's worker before anyone had seen the stall.
        "topology.subprocess.timeout.secs": 600,
    }

    source = Source.spec(par=2)
    relay = Relay.spec(inputs=[source], par=2)
    # By key, so that tuples cross between workers under any layout that parts the sinks.
    sink = Sink.spec(inputs={relay: Grouping.fields("number")}, par=2)
