"""The CSV file of demands that may go with any graph."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from hgp_core.api.checks import plural, quote
from hgp_core.api.graphs import TaskGraph, Tasks
from hgp_core.formats.cells import is_number
from hgp_core.formats.source import Source
from hgp_core.formats.tables import CsvTable, task_name

# The headings of each column, best first.
TASK = ("task", "name", "executor", "vertex", "node", "id", "label")
DEMAND = ("demand", "cpu", "load", "weight", "size")


def add_demands(
    graph: TaskGraph, source: Source, resources: Sequence[str], *, may_add_tasks: bool
) -> TaskGraph:
    """An edge list cannot name a task that has no edge, so its demands may add some."""
    table = CsvTable(source, [TASK])
    task_at, columns = _demand_columns(table, resources)
    amounts = {at: table.amount_column(f"the {name}") for name, at in columns.items()}
    line_of: dict[str, int] = {}
    skips_header = table.has_numbered_header() and "0" not in map(str, graph.tasks.names)
    if skips_header:
        source.warn("the first row, '0,1', is read as a header")
    for line, cells in islice(table.rows(), int(skips_header), None):
        if not (name := task_name(cells[task_at])):
            raise source.error(line, "the task is missing")
        if line_of.setdefault(name, line) != line:
            raise source.error(line, f"task {quote(name)} is on line {line_of[name]} too")
        for at, column in amounts.items():
            column.add(cells[at], line)
    values = {name: amounts[at].values() for name, at in columns.items()}
    tasks = _match_tasks(graph.tasks, source, line_of, may_add_tasks)
    row_of = {name: row for row, name in enumerate(line_of)}
    rows = np.array([row_of[str(name)] for name in tasks.names], np.int64)
    further = {name: values[name][rows] for name in resources if name in values}
    demands = values["demand"][rows] if "demand" in values else graph.demands
    return replace(graph, tasks=tasks, demands=demands, resources={**graph.resources, **further})


def _demand_columns(table: CsvTable, resources: Sequence[str]) -> tuple[int, dict[str, int]]:
    line, first = table.first_row or (table.header_line, [])
    if (task_at := table.column(TASK)) is None:
        if table.width != 2 or not is_number(first[1]):
            found = quote(",".join(first))
            cause = f"expected the header 'task,demand', or a row like 'a,5', but found {found}"
            raise table.source.error(line, cause)
        return 0, {"demand": 1}
    columns = {name: at for name in resources if (at := table.column([name])) is not None}
    taken = {task_at, *columns.values()}
    others = [at for at, name in enumerate(table.headings) if name and at not in taken]
    demand_at = table.column([name for name in DEMAND if name not in resources])
    if demand_at is None:
        demand_at = table.only_numeric(others, "demand")
    if demand_at is not None:
        columns["demand"] = demand_at
    if not columns:
        raise table.source.error(table.header_line, "no column is named 'demand'")
    for at in others:
        if at != demand_at and at < len(first) and is_number(first[at]):
            table.source.warn(f"nothing limits {quote(table.headings[at])}, so it is ignored")
    return task_at, columns


def _match_tasks(tasks: Tasks, source: Source, line_of: dict[str, int], may_add: bool) -> Tasks:
    known = dict.fromkeys(map(str, tasks.names))
    strangers = [name for name in line_of if name not in known]
    if strangers and not may_add:
        raise source.error(line_of[strangers[0]], f"the graph has no task {quote(strangers[0])}")
    for name in strangers:
        if name.casefold().rstrip(":") in ("total", "totals", "grand total", "sum"):
            raise source.error(line_of[name], f"{quote(name)} is no task: remove the row of totals")
    if missing := [name for name in known if name not in line_of]:
        more = f", nor for {plural(len(missing) - 1, 'other')}" if missing[1:] else ""
        hint = f" (line {line_of[strangers[0]]} has {quote(strangers[0])})" if strangers else ""
        raise source.error(None, f"it has no row for task {quote(missing[0])}{more}{hint}")
    if not strangers:
        return tasks
    source.warn(f"{plural(len(strangers), 'task')} without any edge: {quote(strangers)}")
    with source.at(None):
        return Tasks((*tasks.names, *strangers))
