from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote_plus

import pytest

from hgp_storm.errors import NimbusError
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.nimbus import TopologyGoneError
from tests.support.topologies import WORD_COUNT, Submitter


@pytest.fixture(scope="module")
def words(cluster):
    with Submitter(cluster) as submit:
        yield submit(WORD_COUNT, {"topology.stats.sample.rate": 1.0}, name="wörter 1")


def test_the_layout_is_that_of_the_real_workers(cluster, words):
    running = {(cluster.daemon(w.supervisor).host, w.port) for w in cluster.workers(words.id)}
    assert set(words.workers) == running
    assert len(running) == 2


@pytest.mark.faults
def test_a_name_that_needs_encoding_outlasts_storms_usual_cleanup(cluster, words, wait_until):
    workers = cluster.workers(words.id)
    wait_until(lambda: cluster.nimbus.info(words.id).uptime_secs > 35)
    assert cluster.workers(words.id) == workers
    code = cluster.folder.glob(f"data/*/supervisor/stormdist/{quote_plus(words.id)}/resources")
    assert len(list(code)) == 2


def test_the_structure_has_groupings_and_ackers(cluster, words):
    structure = cluster.nimbus.structure(words.id)
    assert {(c.name, c.kind, c.keyed) for c in structure.components} == {
        ("sentences", "spout", False),
        ("split", "bolt", False),
        ("count", "bolt", True),
        ("__acker", "bolt", False),
    }
    assert {(s.source, s.target, s.grouping) for s in structure.streams if not s.carries_acks} == {
        ("sentences", "split", "shuffle"),
        ("split", "count", "fields"),
    }


def test_the_hook_is_on_without_the_topology_asking(cluster, words):
    assert cluster.nimbus.conf(words.id)["topology.auto.task.hooks"] == [HOOK_CLASS]


def test_counts_add_up_once_the_topology_is_paused(cluster, words, wait_until):
    nimbus = cluster.nimbus

    def counts_of(component):
        return [e.counts for e in nimbus.info(words.id).executors if e.component == component]

    def all_words_are_counted():
        sent = sum(counts.emitted.get("default", 0) for counts in counts_of("split"))
        taken = sum(counts.executed.get(("split", "default"), 0) for counts in counts_of("count"))
        return sent == taken > 0

    wait_until(lambda: counts_of("sentences")[0].complete_latency_ms)
    nimbus.deactivate(words.name)
    assert nimbus.status(words.id) == "inactive"
    wait_until(all_words_are_counted)
    nimbus.activate(words.name)
    assert nimbus.info(words.id).status == "active"


def test_threads_can_share_a_client(cluster, words):
    nimbus = cluster.nimbus
    with ThreadPoolExecutor(8) as pool:
        assert {info.name for info in pool.map(nimbus.info, [words.id] * 64)} == {words.name}


def test_refusals_say_why(cluster, words):
    nimbus = cluster.nimbus
    for call in (nimbus.info, nimbus.structure, nimbus.conf, nimbus.activate, nimbus.kill):
        with pytest.raises(TopologyGoneError, match="'absent'"):
            call("absent")
    assert nimbus.status("absent") is None
    with pytest.raises(NimbusError, match="Invalid component absent"):
        nimbus.rebalance(words.name, executors={"absent": 2})
    with pytest.raises(NimbusError, match="already running"):
        Submitter(cluster)(WORD_COUNT, name=words.name)
    for name in ("a/b", "a.b", "<a>", " "):
        with pytest.raises(NimbusError, match="cannot name a topology"):
            Submitter(cluster)(WORD_COUNT, name=name)


def test_rebalance_changes_workers_executors_and_settings(cluster, words, wait_until):
    nimbus = cluster.nimbus
    nimbus.rebalance(words.name, workers=1, executors={"count": 1}, conf={"example.rate": 5})
    wait_until(lambda: len(nimbus.info(words.id).workers) == 1)
    assert [e.component for e in nimbus.info(words.id).executors].count("count") == 1
    assert nimbus.conf(words.id)["example.rate"] == 5
