"""A picture of a placement: the hierarchy as rings, loads outside them, and traffic inside."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from hgp_core.api.checks import figure, plural
from hgp_core.api.graphs import TaskGraph, add_up, edge_keys
from hgp_core.api.hierarchy import arrays_of
from hgp_core.api.results import Score
from hgp_core.files import write_atomically
from hgp_core.formats.source import FilePath, suffix
from hgp_core.problem import Floats

_RINGS = (1.0, 1.23)
_BARS = (1.25, 1.45)
_MOST_CHORDS_A_LEVEL = 800
_MOST_GROUPS_A_RING = 10_000
_MOST_LABELS_A_RING = 40
_MOST_NAMED_TASKS = 120
_MOST_LABELS_AROUND = 180
_LONGEST_NAME = 20
_INK, _FAINT, _PRESENT, _LOAD, _OVERLOAD = "#22303c", "#e9edf1", "#a9b4be", "#3d5a73", "#d1242f"


def write_plot(path: FilePath, graph: TaskGraph, scored: Score) -> None:
    """The extension tells the format: `.png`, `.svg` or `.pdf`."""
    picture = Figure(figsize=(12, 8.4), layout=ConstrainedLayoutEngine(h_pad=0.12))
    axes = picture.subplot_mosaic([["wheel", "cost"], ["wheel", "key"]], width_ratios=[3, 1])
    height = len(scored.hierarchy.levels)
    colours = colormaps["plasma"](np.linspace(0.08, 0.76, height))
    _Wheel(axes["wheel"], scored).draw(graph, colours)
    _draw_costs(axes["cost"], scored, colours)
    _draw_key(axes["key"], scored)
    used = len(np.unique(scored.leaves))
    picture.suptitle(
        f"{plural(len(scored.leaves), 'task')} on {used:,} of "
        f"{plural(scored.hierarchy.leaf_count, 'leaf')}, at a cost of {figure(scored.cost)}",
        color=_INK,
        fontsize=15,
    )
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.savefig(image, format=suffix(path)[1:], dpi=130)
    write_atomically(path, image.getvalue())


class _Wheel:
    """Leaves run clockwise from the top. A place on the circle is measured in leaves."""

    def __init__(self, axes: Axes, scored: Score) -> None:
        self._axes, self._scored = axes, scored
        self._arrays = arrays_of(scored.hierarchy)
        self._leaf_count = scored.hierarchy.leaf_count
        # Every group's leaves, from `first` up to `last`.
        sizes = np.bincount(self._arrays.ancestors.ravel())
        self._last = (np.cumsum(sizes) - 1) % self._leaf_count + 1
        self._first = self._last - sizes

    def draw(self, graph: TaskGraph, colours: Floats) -> None:
        self._draw_traffic(graph, colours)
        for level, colour in enumerate(colours):
            self._draw_ring(level, colour)
        self._draw_loads()
        named = len(graph.tasks) <= _MOST_NAMED_TASKS and self._leaf_count <= _MOST_NAMED_TASKS
        reach = _BARS[1] + 0.04
        if named:
            self._name_tasks(graph)
            longest = max(len(str(name)) for name in graph.tasks.names)
            reach += 0.027 * min(longest, _LONGEST_NAME)
        self._axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        self._axes.set_axis_off()

    def _points(self, places: Any, radii: Any) -> Floats:
        angles = 2 * np.pi * np.asarray(places) / self._leaf_count
        return np.stack([radii * np.sin(angles), radii * np.cos(angles)], axis=-1)

    def _sectors(self, groups: NDArray[Any], inner: Any, outer: Any, **style: Any) -> None:
        first, last = self._first[groups], self._last[groups]
        gap = np.minimum(0.06 * (last - first), self._leaf_count / 700)
        places = np.linspace(first + gap, last - gap, 2 + 360 // max(len(groups), 3), axis=1)
        rims = [self._points(places, np.reshape(radius, (-1, 1))) for radius in (inner, outer)]
        outlines = np.concatenate([rims[0], rims[1][:, ::-1]], axis=1)
        self._axes.add_collection(PolyCollection(list(outlines), linewidths=0, **style))

    def _groups(self, level: int) -> NDArray[Any]:
        row = self._arrays.ancestors[level]
        groups = np.arange(row[0], row[-1] + 1)
        return groups[:: 1 + len(groups) // _MOST_GROUPS_A_RING]

    def _draw_ring(self, level: int, colour: Floats) -> None:
        inner, outer = np.linspace(*_RINGS, len(self._arrays.costs) + 1)[level : level + 2]
        groups = self._groups(level)
        self._sectors(groups, inner, outer - 0.006, facecolors=[colour], alpha=0.3)
        if len(groups) > _MOST_LABELS_A_RING or outer - inner < 0.03:
            return
        for group in groups:
            name = self._arrays.group_names[group].rpartition("/")[2]
            middle = (self._first[group] + self._last[group]) / 2
            turn = 360 * middle / self._leaf_count
            room = int(250 * (self._last[group] - self._first[group]) / self._leaf_count)
            self._label(
                _shorten(name, min(room, 24)),
                self._points(middle, (inner + outer - 0.006) / 2),
                rotation=180 * (90 < turn < 270) - turn,
                ha="center",
            )

    def _draw_loads(self) -> None:
        """The tallest bar stands for the greatest capacity, or for a greater load."""
        leaves = self._groups(-1)
        capacity, present = self._arrays.limits[leaves, 0], self._arrays.present[leaves, 0]
        load = np.array(list(self._scored.loads.values()))[leaves - leaves[0]]
        scale = (_BARS[1] - _BARS[0]) / (max(capacity.max(), load.max()) or 1)
        layers = [
            (capacity, _FAINT),
            (load, _OVERLOAD),
            (np.minimum(load, capacity), _LOAD),
            (np.minimum(present, capacity), _PRESENT),
        ]
        for amount, colour in layers:
            shown = amount * (load > capacity) if colour == _OVERLOAD else amount
            self._sectors(leaves, _BARS[0], _BARS[0] + scale * shown, facecolors=colour)

    def _draw_traffic(self, graph: TaskGraph, colours: Floats) -> None:
        """A chord for each pair of leaves. The higher the level crossed, the deeper it dips."""
        ends = np.sort([self._scored.leaves[graph.lower], self._scored.leaves[graph.upper]], axis=0)
        cut = ends[0] != ends[1]
        keys, weights = add_up(edge_keys(*ends[:, cut]), graph.weights[cut].astype(np.float64))
        pairs = np.stack(np.divmod(keys, 2**32), axis=1)
        groups = self._arrays.ancestors[:, pairs]
        levels = (groups[..., 0] != groups[..., 1]).argmax(axis=0)
        for level in reversed(range(len(colours))):
            here = np.flatnonzero(levels == level)
            here = here[np.argsort(weights[here])[-_MOST_CHORDS_A_LEVEL:]]
            if here.size:
                depth = (level + 0.6) / (len(colours) + 0.3)
                self._axes.add_collection(
                    LineCollection(
                        list(self._chords(pairs[here] + 0.5, depth)),
                        linewidths=0.3 + 4.5 * (weights[here] / weights.max()) ** 0.7,
                        colors=[colours[level]],
                        alpha=float(np.clip(6 / len(here) ** 0.5, 0.3, 0.75)),
                    )
                )

    def _chords(self, places: Floats, depth: float) -> Floats:
        rim, inside = self._points(places, 0.995), self._points(places, depth)
        controls = np.stack([rim[:, 0], inside[:, 0], inside[:, 1], rim[:, 1]], axis=1)
        along = np.linspace(0, 1, 32)[:, None]
        powers = np.arange(4)
        bezier = np.array([1, 3, 3, 1]) * along**powers * (1 - along) ** (3 - powers)
        return bezier @ controls

    def _name_tasks(self, graph: TaskGraph) -> None:
        most = _MOST_LABELS_AROUND // self._leaf_count
        for leaf in np.unique(self._scored.leaves):
            here = np.flatnonzero(self._scored.leaves == leaf)
            names = [
                _shorten(str(graph.tasks.names[task]), _LONGEST_NAME) for task in here.tolist()
            ]
            if len(names) > most:
                names[most - 1 :] = [f"and {len(names) - most + 1} more"]
            spacing = min(1 / len(names), self._leaf_count / 110)
            offsets = (np.arange(len(names)) - (len(names) - 1) / 2) * spacing
            for name, place in zip(names, leaf + 0.5 + offsets, strict=True):
                turn = 360 * place / self._leaf_count
                self._label(
                    name,
                    self._points(place, _BARS[1] + 0.02),
                    rotation=90 - turn + 180 * (turn > 180),
                    ha="right" if turn > 180 else "left",
                )

    def _label(self, text: str, point: Floats, **style: Any) -> None:
        style |= {"va": "center", "rotation_mode": "anchor", "fontsize": 7, "color": _INK}
        self._axes.text(point[0], point[1], text, parse_math=False, **style)


def _draw_costs(axes: Axes, scored: Score, colours: Floats) -> None:
    costs = [float(cost) for cost in scored.cost_by_level.values()]
    rows = range(len(costs))
    bars = axes.barh(rows, costs, color=colours, height=0.6)
    axes.bar_label(bars, [figure(float(f"{cost:.9g}")) for cost in costs], padding=4, color=_INK)
    axes.set_yticks(rows, [_shorten(name, 16) for name in scored.cost_by_level], parse_math=False)
    axes.set(xticks=[], xlim=(0, 1.6 * max(costs) or 1), ylim=(max(len(costs), 6) - 0.5, -0.5))
    axes.set_title("Cost by the level crossed", loc="left", color=_INK, fontsize=11)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_key(axes: Axes, scored: Score) -> None:
    kinds = {"capacity": _FAINT, "load placed": _LOAD}
    if arrays_of(scored.hierarchy).present[:, 0].any():
        kinds["load already present"] = _PRESENT
    if scored.overload > 1:
        kinds["overload"] = _OVERLOAD
    handles: list[Artist] = [Patch(facecolor=colour, label=kind) for kind, colour in kinds.items()]
    handles.append(
        Line2D([], [], color=_INK, label="traffic between two leaves,\nwider if heavier")
    )
    axes.legend(handles=handles, loc="upper left", frameon=False, labelcolor=_INK)
    axes.set_axis_off()


def _shorten(name: str, length: int) -> str:
    shown = "".join(letter if letter.isprintable() else "?" for letter in name)
    return shown if len(shown) <= length else f"…{shown[len(shown) - length + 1 :]}"
