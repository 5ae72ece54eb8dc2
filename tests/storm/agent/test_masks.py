import json
import os
from contextlib import ExitStack

import pytest

from hgp_core import HgpError, InputError
from hgp_storm.agent.masks import Pinner
from hgp_storm.agent.procfs import identify
from hgp_storm.agent.saved_masks import SavedMasks, WorkerMasks
from hgp_storm.agent.targets import PinTarget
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
def saved_masks(tmp_path):
    with SavedMasks(tmp_path / "masks.json") as opened:
        yield opened


def target(*samples, socket=ALL, cores=(ONE, OTHER)):
    worker = Worker(supervisor="s1", port=6700, executors=(1, 2))
    return PinTarget("t-1", worker, socket, dict(enumerate(cores, 1)), samples)


def is_free(worker):
    return all(mask == ALL for mask in worker.masks().values())


def test_executors_go_to_their_cores_and_other_threads_stay_free(start, saved_masks):
    worker = start()
    result = Pinner(saved_masks).pin([target(worker.sample())])
    assert (result.workers, result.executors) == (1, 2)
    assert worker.masks() == {
        worker.pid: ALL,
        worker.netty: ALL,
        worker.first: ONE,
        worker.second: OTHER,
        worker.child: OTHER,
    }


def test_without_the_hook_a_worker_still_gets_its_socket(start, saved_masks):
    worker = start()
    Pinner(saved_masks).pin([target(socket=ONE)])
    assert all(mask == ONE for mask in worker.masks().values())


def test_a_thread_that_inherited_a_core_is_let_out_on_the_socket(start, saved_masks):
    worker, pinner = start(), Pinner(saved_masks)
    pinner.pin([target(worker.sample())])
    os.sched_setaffinity(late := worker.start("thread()"), ONE)
    pinner.pin([target(worker.sample())])
    assert worker.masks()[late] == ALL


def test_without_a_target_all_is_restored_even_what_was_born_pinned(start, saved_masks):
    worker, pinner = start(), Pinner(saved_masks)
    os.sched_setaffinity(worker.netty, OTHER)
    before = worker.masks()
    pinner.pin([target(socket=ONE)])
    thread, child = worker.start("thread()"), worker.start("subprocess_id()")
    assert worker.masks()[thread] == masks(child)[child] == ONE
    pinner.pin([])
    assert worker.masks() == before | {thread: ALL}
    assert masks(child) == {child: ALL}
    assert not saved_masks.path.exists()


def test_a_subprocess_that_outlives_its_worker_is_restored(start, saved_masks):
    worker, pinner = start(), Pinner(saved_masks)
    pinner.pin([target(worker.sample())])
    worker.process.kill()
    worker.process.wait()
    pinner.pin([target(worker.sample())])
    assert masks(worker.child) == {worker.child: ALL}


def test_a_worker_never_leaves_the_cpus_that_it_was_given(start, saved_masks):
    worker = start()
    for thread in worker.masks():
        os.sched_setaffinity(thread, OTHER)
    Pinner(saved_masks).pin([target(worker.sample())])
    assert all(mask == OTHER for mask in worker.masks().values())


def test_a_widened_core_gives_way_to_the_socket_and_that_to_the_node(start, saved_masks):
    worker, pinner = start(), Pinner(saved_masks)
    pinner.pin([target(worker.sample())], widened={ONE})
    assert (worker.masks()[worker.first], worker.masks()[worker.second]) == (ALL, OTHER)
    pinner.pin([target(worker.sample(), socket=ONE, cores=(ONE, ONE))], widened={ONE})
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
def test_a_sample_cannot_point_at_a_process_that_is_not_the_worker(start, saved_masks, difference):
    stranger = start(**difference)
    result = Pinner(saved_masks).pin([target(stranger.sample(), socket=ONE)])
    assert result.workers == 0
    assert is_free(stranger)


def test_a_sample_cannot_claim_the_threads_of_another_process(start, saved_masks):
    worker, stranger = start(), start(topology_id="t-2")
    claims = (
        ExecutorSample(first_task=1, thread_id=stranger.first, subprocess_ids=(stranger.pid,)),
        ExecutorSample(first_task=2, thread_id=0, subprocess_ids=(0, worker.pid, 2**62)),
    )
    assert Pinner(saved_masks).pin([target(worker.sample(executors=claims))]).executors == 0
    assert is_free(worker) and is_free(stranger)
    assert os.sched_getaffinity(0) == ALL


def test_the_next_agent_restores_what_a_crashed_one_left(start, tmp_path):
    worker = start()
    with SavedMasks(tmp_path / "masks.json") as saved_masks:
        Pinner(saved_masks).pin([target(worker.sample())])
    assert not is_free(worker)
    with SavedMasks(tmp_path / "masks.json") as saved_masks:
        assert Pinner(saved_masks).restore_all() == []
    assert is_free(worker)


def test_a_reused_pid_is_left_alone(start, saved_masks):
    newcomer = start()
    now = identify(newcomer.pid)
    saved_masks.record(
        WorkerMasks(worker=now._replace(started_ticks=now.started_ticks - 1), cpus=ONE)
    )
    assert Pinner(saved_masks).restore_all() == []
    assert is_free(newcomer)


def test_masks_from_an_earlier_boot_are_ignored(start, tmp_path):
    path = tmp_path / "masks.json"
    with SavedMasks(path) as saved_masks:
        saved_masks.record(WorkerMasks(worker=identify(start().pid), cpus=ONE))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"boot_id": "earlier"}))
    with SavedMasks(path) as saved_masks:
        assert saved_masks.entries == {}


def test_nothing_is_pinned_unless_the_saved_masks_can_be_written(start, saved_masks):
    worker = start()
    saved_masks.path.mkdir()
    with pytest.raises(IsADirectoryError):
        Pinner(saved_masks).pin([target(worker.sample())])
    assert is_free(worker)


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"version": 1, "boot', "Invalid JSON"), ('{"version": 2}', "reads version 1 only")],
)
def test_an_unreadable_file_of_masks_is_refused_and_kept(tmp_path, text, cause):
    (path := tmp_path / "masks.json").write_text(text)
    with pytest.raises(InputError, match=rf"masks\.json: .*{cause}"):
        SavedMasks(path)
    assert path.read_text() == text


def test_a_node_has_one_agent(saved_masks):
    with pytest.raises(HgpError, match="another agent already serves this node"):
        SavedMasks(saved_masks.path)
