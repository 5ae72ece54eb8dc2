"""The schedulers' benchmark, from saved readings to its report."""

import pytest
from click.testing import CliRunner

from benchmarks.schedulers.__main__ import main
from benchmarks.schedulers.figures import ARM_TITLES
from benchmarks.schedulers.results import ArmResult, Placing, Reading, Result, Results, Schedule
from benchmarks.schedulers.summary import summarise

SCHEDULE = Schedule(repeats=3, window_secs=6)


def result(workload, *, network="loopback", moved=True, predicted=0.2, **throughputs):
    """Each arm's throughput by round is 100, 200, 100 unless given. A fifth of all tuples cross."""

    def arm(name):
        readings = tuple(
            Reading(
                throughput=throughput,
                cores=1,
                p50_ms=2,
                p99_ms=None,
                crossing_tuples=20,
                crossing_bytes=2000,
                crossing_share=0.2,
                disturbed=False,
            )
            for throughput in throughputs.get(name, (100, 200, 100))
        )
        placing = Placing(predicted_share=predicted, pauses_secs=(12,) if moved else ())
        is_ours = name not in ("default", "control", "ras")
        return ArmResult(
            workers=4, placing=placing if is_ours else None, steady=readings, peak=readings
        )

    arms = {name: arm(name) for name in ARM_TITLES}
    return Result(workload=workload, network=network, schedule=SCHEDULE, arms=arms)


def line(what, *results):
    (found,) = (each for each in summarise(list(results)) if each.what.startswith(what))
    return found.measured, found.cases


def test_a_mean_is_geometric_and_over_the_java_workloads_that_were_moved():
    assert line(
        "Equal workers, unacked: throughput",
        result("linear-2", hgp=(400, 800, 100)),
        result("yahoo-3"),
        result("star-4", moved=False),
        result("linear-2-acked"),
        result("linear-2", network="links"),
        result("python-ads"),
    ) == ("×2.00", 2)


def test_the_acked_means_count_what_hgp_left_alone_and_no_variant():
    results = (
        result("linear-2-acked", steered=(200, 400, 200)),
        result("star-2-acked", moved=False, steered=(96, 192, 96), control=(100, 240, 111)),
        result("linear-2-acked-heavy", steered=(10, 20, 10)),
    )
    assert line("Steering alone: throughput", *results) == ("×1.39", 2)
    assert line("Steering alone: the worst", *results) == ("×0.96 (star-2-acked)", 2)
    assert line("The control", *results) == ("11%", 3)


def test_each_line_reads_its_own_arm_and_figure():
    slow = result("linear-2-acked", hgp=(124, 248, 124))
    assert line("Equal workers, acked: throughput", slow) == ("×1.24", 1)
    assert line("`pack`: CPU", slow) == ("×1.00", 1)


@pytest.mark.parametrize(("ours", "losses"), [(91, "never"), (89, "star-4 (×0.89)")])
def test_a_loss_counts_only_beyond_the_spread_of_the_control(ours, losses):
    left = result("star-4", moved=False, control=(100, 180, 105), hgp=(ours, 2 * ours, ours))
    assert line("Throughput worse", left) == (losses, 1)


def test_the_prediction_is_judged_by_its_worst_case():
    results = result("linear-2"), result("yahoo-3", predicted=0.17)
    assert line("Worst error", *results) == ("15.0%", 4)


def test_a_finished_run_is_reported_without_measuring_again(tmp_path):
    arms = result("linear-2-acked", hgp=(150, 240, 130)).arms
    Results(tmp_path, SCHEDULE).save("linear-2-acked", "loopback", arms)
    run = CliRunner().invoke(main, ["linear-2-acked", "--out", str(tmp_path)])
    same = "×1.00 (1.00–1.00)"
    assert (
        f"| linear-2-acked | 100 (100–200) | {same} | {same} | {same} | ×1.30 (1.20–1.50) |"
        in run.stdout
    )
    assert (tmp_path / "report.md").read_text() + "\n" == run.stdout
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_damaged_result_is_named_and_kept(tmp_path):
    (damaged := tmp_path / "linear-2-acked.loopback.json").write_text('{"version": 1, "work')
    run = CliRunner().invoke(main, ["linear-2-acked", "--out", str(tmp_path)])
    assert run.exit_code == 1
    assert f"{damaged}: Invalid JSON" in run.stderr
    assert damaged.exists()


def test_a_run_is_not_resumed_with_other_windows(tmp_path):
    Results(tmp_path, SCHEDULE).save("star-4", "loopback", result("star-4").arms)
    run = CliRunner().invoke(main, ["star-4", "--seconds", "9", "--out", str(tmp_path)])
    assert run.exit_code == 1
    assert "star-4.loopback.json was measured with --repeats 3 --seconds 6" in run.stderr
