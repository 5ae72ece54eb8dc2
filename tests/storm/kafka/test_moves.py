"""A topology reads a real broker, whose producer goes on through every pause."""

from contextlib import ExitStack

import pytest

from tests.support.hooks import as_if_moving
from tests.support.kafka.records import SPOUTS, running_records
from tests.support.waiting import wait_until

pytestmark = pytest.mark.faults


@pytest.mark.timeout(1200)
def test_ten_moves_lose_nothing_repeat_nothing_and_are_kept(cluster, link, tmp_path_factory):
    spouts, bolts = set(SPOUTS), {"relay"}
    with running_records(cluster, link, tmp_path_factory.mktemp("records-")) as records:
        for components in [spouts | bolts, *[spouts, bolts] * 4, spouts]:
            before = {worker.pid for worker in cluster.workers(records.id)}
            move = records.move(components, verify=True)
            print(f"{sorted(components)}: paused for {move.pause_secs:.0f} s. {move.detail}")
            survivors = before & {worker.pid for worker in cluster.workers(records.id)}
            assert len(survivors) == (0 if components == spouts | bolts else 1)
            assert (move.pending_after_drain, move.sent_after_drain) == (0, 0)
            assert move.health_before
            assert move.health_after
        records.assert_each_record_arrived_once()
        history = [move for move in link.store.history() if move.topology_id == records.id]
        assert [(move.kind, move.outcome) for move in history] == [("move", "moved")] * 10


def test_a_commit_that_fails_is_reported_and_tried_again(cluster, link, tmp_path_factory):
    def spouts():
        samples, _ = link.store.samples(records.id)
        return [e for sample in samples for e in sample.executors if e.pending is not None]

    def both(condition):
        return sum(map(condition, spouts())) == len(SPOUTS)

    def failed_commits():
        logs = (cluster.folder / "logs").rglob(f"{records.id}/*/worker.log")
        return sum(log.read_text(errors="replace").count("hgp cannot commit") for log in logs)

    folder = tmp_path_factory.mktemp("records-")
    # Kafka refuses a timeout for calls that is shorter than the one for requests.
    timeouts = "default.api.timeout.ms=10000", "request.timeout.ms=10000"
    with running_records(cluster, link, folder, *timeouts) as records:
        workers = {worker.pid for worker in cluster.workers(records.id)}
        with records.stalled():
            cluster.nimbus.deactivate(records.name)
            wait_until(lambda: both(lambda spout: spout.pending > 0 and not spout.backlog))
        wait_until(lambda: both(lambda spout: spout.pending == 0 and spout.uncommitted))
        assert all(records.uncommitted().values()), "a pause that is not hgp's is left as it is"

        with ExitStack() as move:
            with records.broker.frozen():
                move.enter_context(as_if_moving(link.store, records.id))
                wait_until(lambda: failed_commits() == len(SPOUTS))
                assert both(lambda spout: spout.uncommitted)
            wait_until(lambda: both(lambda spout: spout.pending == 0 and not spout.uncommitted))
        assert not any(records.uncommitted().values())

        cluster.nimbus.activate(records.name)
        wait_until(lambda: not spouts())
        assert {worker.pid for worker in cluster.workers(records.id)} == workers
        records.assert_each_record_arrived_once()
