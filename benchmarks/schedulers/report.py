"""The results as Markdown."""

from collections.abc import Iterable, Sequence

from benchmarks.schedulers.figures import (
    ARM_TITLES,
    CROSSING_SHARE,
    FIGURES,
    Figure,
    MedianAndRange,
    label,
)
from benchmarks.schedulers.results import ArmName, Result
from benchmarks.schedulers.summary import summarise

_LEGEND = (
    "Each cell is the median of the repeats, with their range. Default's figures are absolute. The "
    "others are\nratios to Default in the same repeat, except that the last column's are to "
    "ResourceAware. The summary\nhas geometric means over the Java workloads, without the variants "
    "`-optimised` and `-heavy`. Those for\nacked workloads count them all, and those for unacked "
    "ones and links only the ones that hgp moved."
)


def report(results: list[Result]) -> str:
    sections = {
        "Summary": _summary(results),
        "Moves": _moves(results),
        **{figure.title: _figure(results, figure) for figure in FIGURES},
    }
    parts = [f"## {title}\n\n{table}" for title, table in sections.items()]
    return "\n\n".join(["# hgp against Storm's schedulers", _preface(results), *parts]) + "\n"


def _preface(results: list[Result]) -> str:
    readings = [r for result in results for a in result.arms.values() for r in a.steady + a.peak]
    disturbed = sum(reading.disturbed for reading in readings)
    return (
        "These tables compare the same topologies under DefaultScheduler (Default), "
        "ResourceAwareScheduler and hgp.\nThey are written by `python -m benchmarks.schedulers`. "
        f"Other programs disturbed {disturbed} of its {len(readings)} readings.\n\n{_LEGEND}"
    )


def _summary(results: list[Result]) -> str:
    rows = ([line.what, line.measured, str(line.cases)] for line in summarise(results))
    return _table(["", "Measured", "Cases"], rows)


def _moves(results: list[Result]) -> str:
    heading = [
        "Workload",
        "Workers: Default, ResourceAware, `pack`",
        "Leaving their worker: Default",
        "ResourceAware",
        "Steering alone (predicted)",
        "hgp (predicted)",
        "`pack` (predicted)",
        "hgp's pause",
    ]
    counted: tuple[ArmName, ...] = ("default", "ras", "pack")
    shown: tuple[ArmName, ...] = ("default", "ras", "steered", "hgp", "pack")
    rows = (
        [
            label(result),
            ", ".join(
                str(result.arms[arm].workers) if arm in result.arms else "–" for arm in counted
            ),
            *(_share(result, arm) for arm in shown),
            _pause(result),
        ]
        for result in results
    )
    return _table(heading, rows)


def _share(result: Result, arm: ArmName) -> str:
    if arm not in result.arms:
        return "–"
    measured, placing = CROSSING_SHARE.value(result, arm), result.arms[arm].placing
    assert measured
    return f"{measured.median:.1%}" + (f" ({placing.predicted_share:.1%})" if placing else "")


def _pause(result: Result) -> str:
    placing = result.arms["hgp"].placing
    if not (placing and placing.pauses_secs):
        return "steered only" if placing and placing.steered else "left alone"
    pauses = ", ".join(f"{seconds:.0f} s" for seconds in placing.pauses_secs)
    followed = placing.followed_in_secs
    return f"{pauses}; followed the shift in {followed:.0f} s" if followed else pauses


def _figure(results: list[Result], figure: Figure) -> str:
    rows = (
        [
            label(result),
            _absolute(figure.value(result, "default")),
            *(
                _relative(figure.ratio(result, arm, "ras" if arm == "hgp-as-ras" else "default"))
                for arm in ARM_TITLES
                if arm != "default"
            ),
        ]
        for result in results
    )
    return _table(["Workload", *ARM_TITLES.values()], rows)


def _absolute(values: MedianAndRange | None) -> str:
    if values is None:
        return "–"
    scale, unit = next(
        (scale, unit)
        for scale, unit in ((1e6, "M"), (1e3, "k"), (1, ""))
        if values.median >= scale or scale == 1
    )
    middle, least, most = (f"{float(f'{value / scale:.3g}'):g}" for value in values)
    return f"{middle}{unit} ({least}–{most})"


def _relative(values: MedianAndRange | None) -> str:
    return "×{:.2f} ({:.2f}–{:.2f})".format(*values) if values else "–"


def _table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))
