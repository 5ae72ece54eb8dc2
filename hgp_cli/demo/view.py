"""The demo's three measurements, side by side."""

import shlex
from typing import Any

from hgp_cli.demo.measuring import DemoColumn
from hgp_cli.demo.run import TOPOLOGY, DemoResult
from hgp_cli.terminal import print_table, say
from hgp_storm.local import DEFAULT_FOLDER
from hgp_storm.model import LayoutScore

_CAVEAT = (
    "This topology's shape has much to win, and others have less: where each stage has as many "
    "executors as there are workers, round robin is already best. The spouts run at a fixed rate, "
    "and these nodes share one machine, so throughput stays and the network costs nothing here."
)


def demo_as_json(result: DemoResult) -> dict[str, Any]:
    return {
        "topology": TOPOLOGY,
        "before": _reading_as_json(result.before),
        "steered": _reading_as_json(result.steered),
        "after": _reading_as_json(result.after),
        "predicted": {"cost": result.predicted.cost, **_shares(result.predicted)},
        "restarted_workers": result.move.restarts,
        "pause_secs": result.move.pause_secs,
        "url": result.url,
    }


def _reading_as_json(reading: DemoColumn) -> dict[str, Any]:
    return {
        "cpu_cores": reading.cores,
        "cpu_ms_a_tuple": reading.cpu_ms_a_tuple,
        "cost": reading.score.cost,
        "workers": reading.workers,
        **_shares(reading.score),
        "throughput": reading.throughput,
        "latency_ms": reading.latency_ms,
    }


def _shares(score: LayoutScore) -> dict[str, float]:
    rack, node = (score.data_by_level.get(level, 0) for level in ("rack", "node"))
    total = score.data_total or 1
    acks_leaving = sum(rate for level, rate in score.acks_by_level.items() if level != "core")
    return {
        "share_in_worker": 1 - score.leaving_share,
        "share_across_workers": max(0.0, score.leaving_share - (node + rack) / total),
        "share_across_nodes": node / total,
        "share_across_racks": rack / total,
        "ack_share_in_worker": 1 - acks_leaving / (score.acks_total or 1),
    }


_ROWS = (
    ("CPU for each tuple, ms", "cpu_ms_a_tuple", "{:.2f}"),
    ("Median latency, ms", "latency_ms", "{:.1f}"),
    ("Throughput, tuples a second", "throughput", "{:,.0f}"),
    ("Workers", "workers", "{}"),
    ("Acks that stay in their worker", "ack_share_in_worker", "{:.0%}"),
    ("Tuples that stay in their worker", "share_in_worker", "{:.0%}"),
    ("… go to another on the node", "share_across_workers", "{:.0%}"),
    ("… cross to another node", "share_across_nodes", "{:.0%}"),
    ("… cross to another rack", "share_across_racks", "{:.0%}"),
    ("Communication cost", "cost", "{:,.0f}"),
)


def _cpu_change(before: DemoColumn, after: DemoColumn) -> str:
    change = after.cpu_ms_a_tuple / before.cpu_ms_a_tuple - 1
    return f"{abs(change):.0%} {'less' if change < 0 else 'more'}"


def print_demo(result: DemoResult) -> None:
    figures = demo_as_json(result)
    columns = [figures[name] for name in ("before", "steered", "after")]
    say()
    print_table(
        [TOPOLOGY, "Storm's placement", "Steered", "Moved"],
        (
            [label, *("" if c.get(key) is None else layout.format(c[key]) for c in columns)]
            for label, key, layout in _ROWS
        ),
        text_columns=1,
    )
    say()
    steered, moved = (_cpu_change(result.before, each) for each in (result.steered, result.after))
    say(
        f"With its acks steered, which restarted nothing, the same work takes {steered} CPU. Moved "
        f"as well, it takes {moved}. The move restarted {result.move.restarts} workers, in a pause "
        f"of {result.move.pause_secs:.0f} s.",
        "bold",
    )
    say(f"All is measured. For the move, hgp had predicted a cost of {result.predicted.cost:,.0f}.")
    say(_CAVEAT)
    if result.kept_in:
        where = shlex.quote(str(result.kept_in))
        say()
        say(f"The cluster is still running. Its page: {result.url}", "bold")
        if result.kept_in == DEFAULT_FOLDER:
            say("Try `hgp status`, `hgp plan` and `hgp history`. End it with `hgp cluster down`.")
        else:
            say(f"Try `hgp status --config {where}/hgp.yaml`.")
            say(f"End it with `hgp cluster down --dir {where}`.")
