"""The ratios to DefaultScheduler, as a picture."""

import io
from pathlib import Path

import matplotlib.figure
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.schedulers.figures import ARM_TITLES, CPU, MEDIAN_LATENCY, THROUGHPUT, Figure, label
from benchmarks.schedulers.results import ArmName, Result
from hgp_core import write_atomically

_PANELS = {
    "Peak throughput (right is better)": THROUGHPUT,
    "Median latency (left is better)": MEDIAN_LATENCY,
    "CPU at a fixed rate (left is better)": CPU,
}
_STYLES: dict[ArmName, tuple[str, str]] = {
    "control": ("#8b949e", "|"),
    "ras": ("#e69f00", "s"),
    "steered": ("#56b4e9", "^"),
    "hgp": ("#0072b2", "o"),
    "pack": ("#009e73", "D"),
}


def write_plot(results: list[Result], path: Path) -> None:
    picture = matplotlib.figure.Figure((13, 1.4 + 0.42 * len(results)), layout="constrained")
    panels = picture.subplots(1, len(_PANELS), sharey=True)
    for axes, (title, figure) in zip(panels, _PANELS.items(), strict=True):
        _draw(axes, results, figure)
        axes.set_title(title, fontsize=11)
    panels[0].set_yticks(range(len(results)), map(label, results))
    panels[0].set_ylim(len(results) - 0.5, -0.5)
    picture.legend(
        *panels[0].get_legend_handles_labels(),
        title="As a ratio to DefaultScheduler: median and range",
        loc="outside lower center",
        ncols=len(_STYLES),
        frameon=False,
    )
    image = io.BytesIO()
    picture.savefig(image, format="png", dpi=100)
    write_atomically(path, image.getvalue())


def _draw(axes: Axes, results: list[Result], figure: Figure) -> None:
    for row in range(0, len(results), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f5f7")
    axes.axvline(1, color="#22303c", linewidth=0.8)
    for number, (arm, (colour, marker)) in enumerate(_STYLES.items()):
        offset = 0.17 * (number - (len(_STYLES) - 1) / 2)
        ratios = {row + offset: r for row, w in enumerate(results) if (r := figure.ratio(w, arm))}
        least, most = [r.least for r in ratios.values()], [r.most for r in ratios.values()]
        axes.hlines(list(ratios), least, most, colour)
        medians, title = [r.median for r in ratios.values()], ARM_TITLES[arm].replace("`", "")
        axes.plot(medians, list(ratios), marker, color=colour, markersize=5, label=title)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_locator(LogLocator(2, numticks=6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"×{ratio:.3g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
