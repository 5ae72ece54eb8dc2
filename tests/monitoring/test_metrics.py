import json
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest

from hgp_monitoring.metrics import catalog
from hgp_storm.model import Outcome, Reason, Step
from tests.monitoring.client import Scrape, text_of
from tests.monitoring.states import (
    CORDON,
    aged,
    altered,
    busy_state,
    finished_move,
    planned,
    resubmitted,
    steered_state,
)
from tests.support.snapshots import Job, Stage, chain, node, nodes, snapshot

CATALOG = [metric for metric in vars(catalog).values() if isinstance(metric, catalog.Metric)]


@pytest.fixture
def ads(two_topologies):
    return next(p for p in two_topologies.plan.proposals if p.topology_name == "ads")


def test_figures_match_a_case_worked_by_hand(daemon, url):
    # 1,000 tuples a second go from a to b across nodes, and half as many on to c across racks.
    stages = (
        Stage("a", 1, emits=1000, secs=1e-4),
        Stage("b", 1, {"a": "fields"}, emits=0.5, secs=2e-4),
        Stage("c", 1, {"b": "fields"}, secs=1e-4),
    )
    machines = node("x", "left"), node("y", "left"), node("z", "right")
    daemon.update(
        latest=aged(
            planned(
                snapshot(machines, Job("t", stages, 3, hosts=("x", "y", "z"))), max_node_share=1
            )
        )
    )

    scrape = Scrape(url)

    assert scrape.values("hgp_communication_cost", topology="t", level="node") == [1000 * 50]
    assert scrape.values("hgp_communication_cost", topology="t", level="rack") == [500 * 100]
    assert sum(scrape.values("hgp_communication_cost", topology="t")) == 100_000
    assert sum(scrape.values("hgp_planned_communication_cost", topology="t")) == 1500 * 20
    assert scrape.values("hgp_planned_gain_ratio") == [pytest.approx(0.7)]
    assert scrape.values("hgp_tuples_per_second", level="rack", kind="data") == [500]
    assert sum(scrape.values("hgp_tuples_per_second")) == 1500
    assert scrape.values("hgp_component_tuples_per_second", source="b", target="c") == [500]
    assert scrape.values("hgp_node_load_cores", rack="left", node="y") == [pytest.approx(0.2)]
    assert scrape.values("hgp_worker_load_cores", node="z", port="6700") == [pytest.approx(0.05)]


@pytest.mark.tools
def test_every_metric_is_served_and_passes_promtool(daemon, url, two_topologies):
    daemon.update(**busy_state(two_topologies))
    moving = Scrape(url)
    daemon.update(**steered_state())
    steered = Scrape(url)

    served = {sample.name for sample in (*moving.samples, *steered.samples)}
    assert served == {metric.name for metric in CATALOG}
    for scrape in (moving, steered):
        subprocess.run(["promtool", "check", "metrics"], input=scrape.text, text=True, check=True)


def test_what_steering_wins_is_apart_from_what_a_move_wins(daemon, url):
    daemon.update(**steered_state())
    scrape = Scrape(url)

    now = sum(scrape.values("hgp_communication_cost"))
    after = sum(scrape.values("hgp_planned_communication_cost"))
    (by_steering,) = scrape.values("hgp_planned_steering_gain_ratio")
    (by_move,) = scrape.values("hgp_planned_gain_ratio")
    assert min(by_steering, by_move) > 0.1
    assert now * (1 - by_steering) * (1 - by_move) == pytest.approx(after)
    assert scrape.values("hgp_last_undone_steering_timestamp_seconds") == [1000]


def test_headroom_is_where_the_busiest_component_fills(daemon, url):
    # Each of b's two executors works for 0.4 s of every second.
    stages = Stage("a", 1, emits=1000), Stage("b", 2, {"a": "fields"}, secs=8e-4)
    latest = planned(snapshot(nodes(3), Job("t", stages, 3)), max_node_share=1)
    (proposal,) = latest.plan.proposals
    daemon.update(latest=aged(latest))

    scrape = Scrape(url)

    assert scrape.values("hgp_headroom_ratio", topology="t") == [pytest.approx(2.5)]
    assert scrape.values("hgp_planned_headroom_ratio", topology="t") == [pytest.approx(2.5)]
    assert scrape.values("hgp_bottleneck_info", component="b", cause="executors") == [1]
    assert scrape.values("hgp_planned_saved_cores") == [proposal.cores_saved]


def test_cordons_and_the_blacklist_are_served_also_for_a_host_that_is_stopped(daemon, url):
    machines = node("Node1"), node("shaky", blacklisted=True), node("late", cordon=CORDON)
    stopped = CORDON.model_copy(update={"host": "stopped", "reason": ""})
    daemon.update(latest=aged(planned(snapshot(machines))))
    assert Scrape(url).values("hgp_node_cordoned", node="late") == [1]

    daemon.update(cordons=(CORDON, stopped))

    scrape = Scrape(url)
    served = {s.labels["node"]: s.value for s in scrape.samples if s.name == "hgp_node_cordoned"}
    assert served == {"Node1": 1, "shaky": 0, "late": 0, "stopped": 1}
    assert scrape.values("hgp_cordon_info", node="Node1", actor="ana@ops", reason="new disk") == [1]
    assert scrape.values("hgp_node_blacklisted", node="shaky") == [1]
    assert sum(scrape.values("hgp_node_blacklisted")) == 1


def test_a_resubmission_keeps_the_moves_but_ends_their_failure(daemon, url, two_topologies, ads):
    daemon.update(latest=aged(two_topologies, 10))
    daemon.update(history=(finished_move(ads, outcome=Outcome.FAILED),))
    assert Scrape(url).values("hgp_last_failed_move_timestamp_seconds", topology="ads")

    daemon.update(latest=aged(resubmitted(two_topologies, "ads")))

    scrape = Scrape(url)
    assert scrape.values("hgp_moves_total", topology="ads", outcome="failed") == [1]
    assert scrape.values("hgp_last_move_measured_gain_ratio", topology="ads") == [0.57]
    assert not scrape.values("hgp_last_failed_move_timestamp_seconds")


def test_the_manual_lists_every_metric():
    manual = (Path(__file__).parents[2] / "docs" / "monitoring.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:-1] for line in manual.splitlines() if line.startswith("| `hgp_")]
    listed = {tuple(cell.strip(" `") for cell in row) for row in rows}
    assert listed == {(metric.name, ", ".join(metric.labels), metric.help) for metric in CATALOG}


def test_before_the_first_round_only_the_daemon_is_described(url):
    scrape = Scrape(url)
    assert scrape.values("hgp_ready") == [0]
    assert "topology=" not in scrape.text


def test_a_killed_topology_leaves_no_series(daemon, url, two_topologies, ads):
    daemon.update(latest=aged(two_topologies), history=(finished_move(ads),))
    daemon.update(decisions={("ads", Reason.DRY_RUN): 3})
    assert Scrape(url).values("hgp_decisions_total", topology="ads", reason="dry_run") == [3]

    daemon.update(latest=aged(altered(two_topologies, "ads", status="killed")))

    scrape = Scrape(url)
    assert 'topology="ads"' not in scrape.text
    assert scrape.values("hgp_communication_cost", topology="words")


def test_old_measurements_are_withheld_and_called_stale(daemon, url, two_topologies):
    daemon.update(latest=aged(two_topologies, secs=30))
    assert Scrape(url).values("hgp_samples_stale") == [0, 0]

    daemon.update(latest=aged(two_topologies, secs=600))

    scrape = Scrape(url)
    assert scrape.values("hgp_samples_stale") == [1, 1]
    assert min(scrape.values("hgp_sample_age_seconds")) >= 600
    assert not scrape.values("hgp_communication_cost")
    assert not scrape.values("hgp_node_load_cores")


def test_an_unmeasured_topology_is_unknown_rather_than_free(daemon, url, two_topologies):
    silent = altered(two_topologies, "ads", measurement=None).snapshot
    daemon.update(latest=aged(planned(silent)))

    scrape = Scrape(url)

    assert scrape.values("hgp_samples_stale", topology="ads") == [1]
    assert scrape.values("hgp_samples_stale", topology="words") == [0]
    assert not scrape.values("hgp_communication_cost", topology="ads")
    assert not scrape.values("hgp_worker_load_cores", topology="ads")


def test_a_move_leaves_the_load_of_nodes_as_last_measured(daemon, url):
    def loads(cluster, secs_ago):
        daemon.update(latest=aged(replace(measured, snapshot=cluster.snapshot), secs_ago))
        scrape, view = Scrape(url), json.loads(text_of(f"{url}/api/state"))
        served = [scrape.values("hgp_node_load_cores", node=host) for host in "xy"]
        assert served == [[] if n["load"] is None else [n["load"]] for n in view["nodes"]]
        return served

    def on(host):
        job = Job("t", (Stage("a", 1, emits=1000, secs=5e-4),), 1, hosts=(host,))
        return planned(snapshot((node("x", "rack"), node("y", "rack")), job))

    measured = on("x")
    paused = altered(measured, "t", measurement=None, status="inactive")
    moved = altered(on("y"), "t", measurement=None)
    # So that no round is stale, and a load is kept for 2,000 s.
    daemon.update(window_secs=500)

    assert loads(paused, 1400) == [[], [0]]
    assert loads(measured, 1300) == [[0.5], [0]]
    assert loads(paused, 1200) == [[0.5], [0]]
    assert loads(moved, 1100) == [[0], [0.5]]
    assert loads(moved, -800) == [[0], []]


def test_series_do_not_grow_with_executors(daemon, url):
    def series(width):
        job = Job("t", chain(3, width, grouping="fields"))
        daemon.update(latest=aged(planned(snapshot(nodes(4), job))))
        return len(Scrape(url).samples)

    assert series(width=2) == series(width=30)


def test_counters_outlive_the_bounded_history(daemon, url, two_topologies, ads):
    failed = finished_move(ads, "first", outcome=Outcome.FAILED)
    undone = finished_move(ads, "first", outcome=Outcome.ROLLED_BACK)
    second = finished_move(ads, "second", kind="rollback")
    daemon.update(latest=aged(two_topologies))
    for history in [(failed,), (undone, second), (failed,), (undone, second), ()]:
        daemon.update(history=history)
        scrape = Scrape(url)

    assert scrape.values("hgp_moves_total", topology="ads", outcome="moved") == [1]
    assert scrape.values("hgp_moves_total", topology="ads", outcome="rolled_back") == [1]
    assert scrape.values("hgp_moves_total", topology="ads", outcome="failed") == [1]
    assert scrape.values("hgp_rollbacks_total", topology="ads") == [1]
    assert scrape.values("hgp_worker_restarts_total", topology="ads") == [2 * len(ads.stopped)]
    assert scrape.values("hgp_pause_seconds_total", topology="ads") == [pytest.approx(24)]
    assert scrape.values("hgp_pause_seconds_total", topology="words") == [0]


def test_a_move_from_before_the_start_is_shown_but_not_counted(daemon, url, two_topologies, ads):
    daemon.update(latest=aged(two_topologies), history=(finished_move(ads, secs_ago=86400),))

    scrape = Scrape(url)

    assert sum(scrape.values("hgp_moves_total")) == 0
    assert scrape.values("hgp_last_move_predicted_gain_ratio", topology="ads") == [0.6]
    assert scrape.values("hgp_last_move_measured_gain_ratio", topology="ads") == [0.57]


@pytest.mark.parametrize(
    ("changes", "is_paused"),
    [
        ({"step": Step.DRAIN}, True),
        ({"step": Step.PAUSE, "paused_at": None}, True),
        ({"step": Step.RESUME, "outcome": Outcome.ABANDONED}, True),
        ({"step": Step.DRAIN, "was_active": False}, False),
        ({"step": Step.VERIFY, "resumed_at": time.time()}, False),
    ],
)
def test_a_pause_is_timed_until_we_have_resumed(daemon, url, ads, changes, is_paused):
    unfinished = {"outcome": None, "finished_at": None, "resumed_at": None}
    daemon.update(move=finished_move(ads, secs_ago=400, **(unfinished | changes)))

    scrape = Scrape(url)

    assert scrape.values("hgp_move_step_age_seconds", step=changes["step"])[0] > 400
    assert [age > 400 for age in scrape.values("hgp_move_pause_age_seconds")] == [True] * is_paused


def test_names_stay_text_in_labels(daemon, url):
    name = 'a"} 1\nhgp_leader{b="\\ <é>'
    latest = planned(snapshot((node(name, name),), Job(name, chain(2, 1), 1)))
    daemon.update(latest=aged(latest))

    scrape = Scrape(url)

    assert scrape.values("hgp_worker_load_cores", topology=name, node=name)
    assert scrape.values("hgp_leader") == [0]
