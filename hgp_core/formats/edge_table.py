"""CSV edge lists, and the CSV file of demands that may go with any graph."""

from array import array
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hgp_core.api.checks import plural, quote
from hgp_core.api.graphs import TaskGraph, Tasks, from_edges
from hgp_core.formats.cells import is_number
from hgp_core.formats.source import Source
from hgp_core.formats.tables import Table, task_name

# The headings of each column, best first.
SOURCE = ("source", "from", "src", "sender", "producer", "origin", "u", "node1", "task1")
TARGET = (
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "receiver",
    "consumer",
    "v",
    "node2",
    "task2",
)
WEIGHT = ("weight", "traffic", "rate", "tuples", "bytes", "volume", "value", "count", "w")
TASK = ("task", "name", "executor", "vertex", "node", "id", "label")
DEMAND = ("demand", "cpu", "load", "weight", "size")


def read_edge_table(source: Source, weight: str | None) -> TaskGraph:
    """Tasks are numbered as they first appear."""
    table = Table(source, [SOURCE, TARGET])
    source_at, target_at, weight_at = _edge_columns(table, weight)
    numbers: dict[str, int] = {}
    sources, targets, weights = array("i"), array("i"), table.amount_column("the weight")
    for line, cells in table.rows():
        sender, receiver = cells[source_at], cells[target_at]
        if not (sender and receiver):
            raise source.error(line, f"the {'target' if sender else 'source'} is missing")
        sources.append(numbers.setdefault(task_name(sender), len(numbers)))
        targets.append(numbers.setdefault(task_name(receiver), len(numbers)))
        if weight_at is not None:
            weights.add(cells[weight_at], line)
    values = None if weight_at is None else weights.values()
    if table.width == 2 and not table.headings and {0, 1}.isdisjoint(sources[1:] + targets[1:]):
        source.warn("the first row is read as an edge; if it is a header, call it source,target")
    _warn_of_odd_names(source, numbers)
    with source.at(None):
        return from_edges(Tasks(tuple(numbers)), np.asarray(sources), np.asarray(targets), values)


def add_demands(
    graph: TaskGraph, source: Source, resources: Sequence[str], *, may_add_tasks: bool
) -> TaskGraph:
    """An edge list cannot name a task that has no edge, so its demands may add some."""
    table = Table(source, [TASK])
    task_at, columns = _demand_columns(table, resources)
    amounts = {at: table.amount_column(f"the {name}") for name, at in columns.items()}
    line_of: dict[str, int] = {}
    for line, cells in table.rows():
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


def _warn_of_odd_names(source: Source, names: Collection[str]) -> None:
    by_letters: dict[str, str] = {}
    for name in names:
        if (twin := by_letters.setdefault(name.casefold(), name)) != name:
            source.warn(f"{quote(twin)} and {quote(name)} are read as two tasks")
            break
    if marked := next((name for name in names if name[0] in "#%"), None):
        source.warn(f"{quote(marked)} is read as a task; a comment has a blank after its mark")


def _edge_columns(table: Table, weight: str | None) -> tuple[int, int, int | None]:
    line, first = table.first_row or (table.header_line, [])
    source_at, target_at = table.column(SOURCE), table.column(TARGET)
    if source_at is None or target_at is None:
        is_pair = table.width == 2 and not table.starts_with_one_of(["weight"])
        if weight or not (is_pair or (table.width == 3 and is_number(first[2]))):
            raise table.source.error(
                line,
                "expected the header 'source,target,weight', or an edge like 'a,b,5', but found "
                + quote(",".join(first)),
            )
        return 0, 1, 2 if table.width == 3 else None
    if (weight_at := table.column([weight] if weight else WEIGHT)) is not None:
        return source_at, target_at, weight_at
    others = [
        at for at, name in enumerate(table.headings) if name and at not in (source_at, target_at)
    ]
    if weight:
        raise table.source.error(table.header_line, f"no column is named {quote(weight)}")
    return source_at, target_at, _only_numeric(table, others, "weight")


def _only_numeric(table: Table, candidates: list[int], role: str) -> int | None:
    """Where no heading is a known one, a lone column of numbers is taken, and the user is told."""
    first = table.first_row[1] if table.first_row else []
    numeric = [at for at in candidates if at < len(first) and is_number(first[at])]
    names = ", ".join(quote(table.headings[at]) for at in numeric or candidates)
    if len(numeric) > 1:
        cause = f"the {role} could be any of {names}: name its column {role!r}"
        raise table.source.error(table.header_line, cause)
    if numeric:
        table.source.warn(f"the column {names} is taken as the {role}")
    elif candidates:
        table.source.warn(f"no column is named {role!r}, and {names} cannot be the {role}")
    return numeric[0] if numeric else None


def _demand_columns(table: Table, resources: Sequence[str]) -> tuple[int, dict[str, int]]:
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
        demand_at = _only_numeric(table, others, "demand")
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
