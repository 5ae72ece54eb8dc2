"""Placements: a mapping file of one leaf number a line, or CSV or JSON with names."""

import csv
import gzip
import io
import json
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from hgp_core.api.checks import plural, quote
from hgp_core.api.graphs import TaskGraph, Tasks
from hgp_core.api.hierarchy import Hierarchy, arrays_of
from hgp_core.api.results import Score
from hgp_core.files import write_atomically
from hgp_core.formats.demand_table import TASK
from hgp_core.formats.numbers import read_numbers
from hgp_core.formats.source import FilePath, Source, read_source, suffix
from hgp_core.formats.tables import CsvTable, task_name
from hgp_core.problem import Indices

VERSION = 1

PlacedTask = tuple[int | None, str, str | int]
"""A line, a task and its leaf: as it was typed, or as a number if it can be nothing else."""


def write_placement(path: FilePath, scored: Score) -> None:
    """The extension tells the format: `.csv`, `.json`, or anything else for a mapping file."""
    render = {".csv": _as_csv, ".json": _as_json}.get(suffix(path), _as_mapping)
    content = render(scored).encode()
    packed = os.fspath(path).lower().endswith(".gz")
    write_atomically(path, gzip.compress(content, mtime=0) if packed else content)


def read_placement(path: FilePath, graph: TaskGraph, hierarchy: Hierarchy) -> Indices:
    """The leaf of each task of a graph from `read_graph`, or -1 if the file gives it none."""
    source, tasks = read_source(path), graph.tasks
    if suffix(path) == ".csv":
        return _from_entries(source, _csv_entries(source), tasks, hierarchy)
    if suffix(path) == ".json":
        return _from_entries(source, _json_entries(source), tasks, hierarchy)
    return _read_mapping(source, tasks, hierarchy)


def _number_if_so(text: str) -> str | int:
    return int(text) if text.isdecimal() and len(text) < 20 else text


def _as_mapping(scored: Score) -> str:
    return "".join(f"{leaf}\n" for leaf in scored.leaves.tolist())


def _as_csv(scored: Score) -> str:
    text = io.StringIO()
    marked = any(str(task).startswith(("#", "%")) for task in scored.placement)
    quoting: Any = csv.QUOTE_NONNUMERIC if marked else csv.QUOTE_MINIMAL
    writer = csv.writer(text, lineterminator="\n", quoting=quoting)
    writer.writerow(["task", "leaf", "leaf_number"])
    rows = zip(scored.placement.items(), scored.leaves.tolist(), strict=True)
    writer.writerows((task, leaf, number) for (task, leaf), number in rows)
    return text.getvalue()


def _as_json(scored: Score) -> str:
    placement = {str(task): leaf for task, leaf in scored.placement.items()}
    document = {"version": VERSION, "cost": scored.cost, "placement": placement}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _read_mapping(source: Source, tasks: Tasks, hierarchy: Hierarchy) -> Indices:
    numbers = read_numbers(source)
    for row in np.flatnonzero(numbers.counts > 1)[:1]:
        cause = f"a mapping has one leaf on each line, not {numbers.counts[row]} numbers"
        raise source.error(numbers.lines[row], cause)
    if len(numbers.values) != len(tasks):
        found, wanted = plural(len(numbers.values), "leaf"), plural(len(tasks), "task")
        raise source.error(None, f"it lists {found}, but the graph has {wanted}")
    everything = np.arange(len(tasks))
    return numbers.integers(everything, "a leaf", -1, hierarchy.leaf_count - 1).astype(np.int32)


def _csv_entries(source: Source) -> Iterator[PlacedTask]:
    headings = ("leaf", "leaf_number")
    table = CsvTable(source, [TASK, headings])
    task_at, leaf_at = table.column(TASK) or 0, table.column(headings)
    if leaf_at is None and (table.width != 2 or table.starts_with_one_of(headings)):
        raise source.error(
            table.first_row and table.first_row[0], "expected the header 'task,leaf'"
        )
    numbered = leaf_at is not None and table.column(["leaf"]) is None
    for line, cells in table.rows():
        leaf = cells[1 if leaf_at is None else leaf_at]
        yield line, cells[task_at], _number_if_so(leaf) if numbered else leaf


def _json_entries(source: Source) -> Iterator[PlacedTask]:
    try:
        document = json.loads(source.content, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"the JSON is malformed: {error.msg}") from None
    except (RecursionError, ValueError):
        raise source.error(None, "it is nested too deeply, or holds too long a number") from None
    top = dict(document) if isinstance(document, tuple) else {}
    if top and len(top) < len(document):
        raise source.error(None, "a key of the outermost object is given twice")
    if top.get("version", VERSION) not in (VERSION, str(VERSION)):
        raise source.error(None, f"this release reads version {VERSION} only")
    if not isinstance(top.get("placement"), tuple):
        raise source.error(None, 'expected an object like {"placement": {"task": "leaf"}}')
    for task, leaf in top["placement"]:
        yield None, task, "" if leaf in (None, -1) else str(leaf)


def _from_entries(
    source: Source, entries: Iterator[PlacedTask], tasks: Tasks, hierarchy: Hierarchy
) -> Indices:
    """A graph changes between two placements, so each may have tasks that the other lacks."""
    leaf_of: dict[str, int] = {}
    for line, task, leaf in entries:
        if not (name := task_name(task)):
            raise source.error(line, "the task is missing")
        if name in leaf_of:
            raise source.error(line, f"task {quote(name)} is listed twice")
        with source.at(line):
            leaf_of[name] = _leaf(leaf, hierarchy)
    listed = len(leaf_of)
    leaves = np.array([leaf_of.pop(str(name), -1) for name in tasks.names], np.int32)
    if len(leaf_of) == listed:
        raise source.error(None, "it places none of the graph's tasks")
    if leaf_of:
        source.warn(f"the graph lacks {plural(len(leaf_of), 'task')}: {quote(list(leaf_of))}")
    return leaves


def _leaf(given: str | int, hierarchy: Hierarchy) -> int:
    """Digits are a leaf's number, unless they are its whole path."""
    arrays = arrays_of(hierarchy)
    if isinstance(given, int):
        return arrays.leaf_index(given)
    if given in ("", "-1"):
        return -1
    is_path = (
        given in arrays.leaf_by_name and arrays.leaf_names[arrays.leaf_by_name[given]] == given
    )
    return arrays.leaf_index(given if is_path else _number_if_so(given))
