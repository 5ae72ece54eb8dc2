import json
import os
from contextlib import ExitStack

import pytest

from hgp_core import HgpError, InputError
from hgp_storm.agent.journal import Entry, Journal
from hgp_storm.agent.masks import Pinner
from hgp_storm.agent.procfs import identify
from hgp_storm.agent.seats import Seat
from hgp_storm.model import Worker
from hgp_storm.store import ExecutorSample
from tests.support.stand_in_worker import WORKER_MAIN, StandInWorker, masks

ALL = frozenset(os.sched_getaffinity(0))
ONE, OTHER = frozenset({min(ALL)}), frozenset({max(ALL)})

pytestmark = pytest.mark.skipif(len(ALL) < 2, reason="needs two CPUs")


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(StandInWorker(**options))


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "masks.json") as opened:
        yield opened


def seat(*samples, socket=ALL, cores=(ONE, OTHER)):
    worker = Worker(supervisor="s1", port=6700, executors=(1, 2))
    return Seat("t-1", worker, socket, dict(enumerate(cores, 1)), samples)


def is_free(worker):
    return all(mask == ALL for mask in worker.masks().values())


def test_executors_go_to_their_cores_and_other_threads_stay_free(start, journal):
    worker = start()
    tally = Pinner(journal).pin([seat(worker.sample())])
    assert (tally.workers, tally.executors) == (1, 2)
    assert worker.masks() == {
        worker.pid: ALL,
        worker.netty: ALL,
        worker.first: ONE,
        worker.second: OTHER,
        worker.child: OTHER,
    }


def test_without_the_hook_a_worker_still_gets_its_socket(start, journal):
    worker = start()
    Pinner(journal).pin([seat(socket=ONE)])
    assert all(mask == ONE for mask in worker.masks().values())


def test_a_thread_that_inherited_a_core_is_let_out_on_the_socket(start, journal):
    worker, pinner = start(), Pinner(journal)
    pinner.pin([seat(worker.sample())])
    os.sched_setaffinity(late := worker.start("thread()"), ONE)
    pinner.pin([seat(worker.sample())])
    assert worker.masks()[late] == ALL


def test_without_a_seat_all_is_restored_even_what_was_born_pinned(start, journal):
    worker, pinner = start(), Pinner(journal)
    os.sched_setaffinity(worker.netty, OTHER)
    before = worker.masks()
    pinner.pin([seat(socket=ONE)])
    thread, child = worker.start("thread()"), worker.start("subprocess_id()")
    assert worker.masks()[thread] == masks(child)[child] == ONE
    pinner.pin([])
    assert worker.masks() == before | {thread: ALL}
    assert masks(child) == {child: ALL}
    assert not journal.path.exists()


def test_a_subprocess_that_outlives_its_worker_is_restored(start, journal):
    worker, pinner = start(), Pinner(journal)
    pinner.pin([seat(worker.sample())])
    worker.process.kill()
    worker.process.wait()
    pinner.pin([seat(worker.sample())])
    assert masks(worker.child) == {worker.child: ALL}


def test_a_worker_never_leaves_the_cpus_that_it_was_given(start, journal):
    worker = start()
    for thread in worker.masks():
        os.sched_setaffinity(thread, OTHER)
    Pinner(journal).pin([seat(worker.sample())])
    assert all(mask == OTHER for mask in worker.masks().values())


def test_a_widened_core_gives_way_to_the_socket_and_that_to_the_node(start, journal):
    worker, pinner = start(), Pinner(journal)
    pinner.pin([seat(worker.sample())], widened={ONE})
    assert (worker.masks()[worker.first], worker.masks()[worker.second]) == (ALL, OTHER)
    pinner.pin([seat(worker.sample(), socket=ONE, cores=(ONE, ONE))], widened={ONE})
    assert is_free(worker)


@pytest.mark.parametrize(
    "difference",
    [
        {"main": ("com.example.Database",)},
        {"main": ("org.apache.storm.LogWriter", "java", WORKER_MAIN)},
        {"topology_id": "t-2"},
        {"supervisor": "another-node"},
        {"port": 6701},
    ],
)
def test_a_sample_cannot_point_at_a_process_that_is_not_the_worker(start, journal, difference):
    stranger = start(**difference)
    tally = Pinner(journal).pin([seat(stranger.sample(), socket=ONE)])
    assert tally.workers == 0
    assert is_free(stranger)


def test_a_sample_cannot_claim_the_threads_of_another_process(start, journal):
    worker, stranger = start(), start(topology_id="t-2")
    claims = (
        ExecutorSample(first_task=1, thread_id=stranger.first, subprocess_ids=(stranger.pid,)),
        ExecutorSample(first_task=2, thread_id=0, subprocess_ids=(0, worker.pid, 2**62)),
    )
    assert Pinner(journal).pin([seat(worker.sample(executors=claims))]).executors == 0
    assert is_free(worker) and is_free(stranger)
    assert os.sched_getaffinity(0) == ALL


def test_the_next_agent_restores_what_a_crashed_one_left(start, tmp_path):
    worker = start()
    with Journal(tmp_path / "masks.json") as journal:
        Pinner(journal).pin([seat(worker.sample())])
    assert not is_free(worker)
    with Journal(tmp_path / "masks.json") as journal:
        assert Pinner(journal).restore_all() == []
    assert is_free(worker)


def test_a_reused_pid_is_left_alone(start, journal):
    newcomer = start()
    now = identify(newcomer.pid)
    journal.record(Entry(worker=now._replace(started_ticks=now.started_ticks - 1), cpus=ONE))
    assert Pinner(journal).restore_all() == []
    assert is_free(newcomer)


def test_a_journal_from_an_earlier_boot_is_ignored(start, tmp_path):
    path = tmp_path / "masks.json"
    with Journal(path) as journal:
        journal.record(Entry(worker=identify(start().pid), cpus=ONE))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"boot_id": "earlier"}))
    with Journal(path) as journal:
        assert journal.entries == {}


def test_nothing_is_pinned_unless_the_journal_can_be_written(start, journal):
    worker = start()
    journal.path.mkdir()
    with pytest.raises(IsADirectoryError):
        Pinner(journal).pin([seat(worker.sample())])
    assert is_free(worker)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"version": 1, "boot', "Invalid JSON"), ('{"version": 2}', "reads version 1 only")],
)
def test_an_unreadable_journal_is_refused_and_kept(tmp_path, text, cause):
    (path := tmp_path / "masks.json").write_text(text)
    with pytest.raises(InputError, match=rf"masks\.json: .*{cause}"):
        Journal(path)
    assert path.read_text() == text


def test_a_node_has_one_agent(journal):
    with pytest.raises(HgpError, match="another agent already serves this node"):
        Journal(journal.path)
