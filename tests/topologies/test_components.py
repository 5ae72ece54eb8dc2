"""Components on their own: what they would tell Storm is read from their output."""

import io
import json
import threading
from collections import namedtuple

import pytest
from streamparse import Tuple

from hgp_topologies import paced
from hgp_topologies.journal import read_journal
from hgp_topologies.ledger import LEDGER_DIR, Relay, Sink, Source, audit

Numbered = namedtuple("Numbered", "source number")


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(paced, "time", fake := Clock())
    return fake


def start(kind, folder, ackers=0, rate=100):
    """One of the component's two tasks. What it emits is kept in its `emitted`."""
    component = kind(io.BytesIO(), io.BytesIO(), rdb_signal=None)
    component.task_id, component.component_name, component.emitted = 1, "it", []
    component.send_message = lambda message: component.emitted.append(
        json.loads(json.dumps(message))
    )
    conf = {
        "storm.id": "test",
        LEDGER_DIR: str(folder),
        paced.RATE: rate,
        "topology.acker.executors": ackers,
    }
    component.initialize(conf, {"task->component": {"1": "it", "2": "it", "3": "other"}})
    return component


def run_for(seconds, spout, clock):
    end, before = clock.now + seconds, len(spout.emitted)
    while clock.now < end:
        spout.next_tuple()
    return [message["tuple"][1] for message in spout.emitted[before:]]


def numbered(number):
    return Tuple("id", "source", "default", 1, Numbered(1, number))


@pytest.mark.parametrize("rate", [2, 100, 5000])
def test_tasks_share_the_rate(tmp_path, clock, rate):
    emitted = run_for(4, start(Source, tmp_path, rate=rate), clock)
    assert len(emitted) == pytest.approx(4 * rate / 2, abs=2)


def test_a_pause_is_not_made_up_for(tmp_path, clock):
    source = start(Source, tmp_path)
    clock.sleep(60)
    source.activate()
    assert len(run_for(1, source, clock)) == pytest.approx(50, abs=2)


def test_an_unacked_source_counts_on_after_a_restart_and_repeats_nothing(tmp_path, clock):
    first, second = (run_for(1, start(Source, tmp_path), clock) for _ in range(2))
    assert first + second == list(range(1, len(first + second) + 1))


def test_an_acked_source_replays_what_failed_and_what_was_pending(tmp_path, clock):
    source = start(Source, tmp_path, ackers=1)
    sent = run_for(0.1, source, clock)
    source.ack(source.emitted[0]["id"])
    source.fail(source.emitted[1]["id"])
    assert run_for(0.001, source, clock)[0] == 2
    assert run_for(1, start(Source, tmp_path, ackers=1), clock)[: len(sent) - 1] == sent[1:]


def test_the_audit_names_what_is_missing_and_counts_what_came_twice(tmp_path, clock):
    sent = run_for(1, start(Source, tmp_path), clock)
    sink = start(Sink, tmp_path)
    for number in [*sent[1:], sent[-1]]:
        sink.process(numbered(number))
    result = audit(tmp_path)
    assert (result.sent, result.received) == (len(sent), len(sent) - 1)
    assert (result.missing, result.duplicates) == ({(1, 1)}, 1)


def test_only_a_relay_started_after_the_stall_file_stalls(tmp_path):
    earlier = start(Relay, tmp_path)
    (tmp_path / "stall").touch()
    later = start(Relay, tmp_path)
    stalled = threading.Thread(target=later.process, args=[numbered(1)], daemon=True)
    stalled.start()
    earlier.process(numbered(2))
    stalled.join(0.3)
    assert (len(earlier.emitted), len(later.emitted)) == (1, 0)
    (tmp_path / "stall").unlink()
    stalled.join(30)
    assert len(later.emitted) == 1


def test_a_crawling_relay_still_passes_tuples(tmp_path):
    (tmp_path / "stall").write_text("0.01\n")
    (relay := start(Relay, tmp_path)).process(numbered(1))
    assert len(relay.emitted) == 1


def test_a_line_that_is_being_written_is_not_read(tmp_path):
    (tmp_path / "log").write_text("1 10\n1 1")
    assert read_journal(tmp_path / "log") == [["1", "10"]]
