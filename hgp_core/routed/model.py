"""A routed problem as the annealer reads it.

Tasks are gathered in *parts*, each of which will be one leaf. A part lies in a *leaf class*: a set
of sibling leaves that are interchangeable. The first parts are the leaves of the start.

Whatever a task adds to its part, be it a resource or a share of a flow, is a *row* of one table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hgp_core.problem import NO_POOL, UNPINNED, Flags, Floats, Indices, RoutedProblem

NONE = -1
# The first rows. Those of the further resources follow.
COUNT, SIZE, DEMAND = range(3)
EVERYWHERE = 0
# A group's excess counts for less than a leaf's, since moving one leaf away mends it. So a leaf
# can pass its excess on even where every group is full.
_GROUP_LENIENCE = 4

FLOW = np.dtype(
    [(name, np.int32) for name in ("source", "sent", "target", "shares", "prices")]
    + [(name, np.float64) for name in ("scale", "weight", "capacity")]
    + [("local", np.bool_), ("firm", np.bool_)],
    align=True,
)
"""`sent` and `shares` are rows, and `prices` the first flow with the same fixed receivers."""

POOL = np.dtype(
    [(name, np.int32) for name in ("count", "size", "inflow")]
    + [(name, np.float64) for name in ("total_inflow", "demand", "most_demand", "most_idle")],
    align=True,
)

LIMIT = np.dtype(
    [("row", np.int32), ("level", np.int32)] + [(name, np.float64) for name in ("unit", "price")],
    align=True,
)
"""A `level` of `NONE` is that of the leaves. With a `price`, the limit is soft."""

CHARGE = np.dtype(
    [(name, np.int32) for name in ("row", "count", "level")] + [("amount", np.float64)], align=True
)
"""It adds to `row` in each group where the row `count` is above 0."""


class Parameters(NamedTuple):
    least_leaves: int
    most_leaves: int
    most_restarts: int
    least_load: float
    most_load: float
    mean_load: float
    leaf_tasks: float
    """How many a leaf holds on average. A leaf too many is a violation of that size."""

    leaf_step: float
    """What it costs to reach another leaf of the same class."""

    leaf_surcharge: float
    restart_surcharge: float
    reuse_surcharge: float
    allowance_row: int
    least_allowance: float


class RoutedModel(NamedTuple):
    parameters: Parameters
    row_offsets: Indices
    """With `rows` and `amounts`, what each task adds to the table."""

    rows: Indices
    amounts: Floats
    row_count: int
    edge_offsets: np.ndarray
    neighbours: Indices
    weights: Floats
    flows: np.ndarray
    scopes: Indices
    """`[flow]`: the scopes that it tries beyond the sender's leaf, ending with `EVERYWHERE`."""

    pools: np.ndarray
    charges: np.ndarray
    limits: np.ndarray
    room: Floats
    """`[limit, leaf_class]`: that of the group in which the class lies."""

    exclusive: Indices
    """`[rule]`: the rows that count its two sets, and the tasks that are in both."""

    least_groups: Indices
    """`[level]`."""

    groups: Indices
    """`[level, leaf_class]`, above the leaves."""

    steps: Floats
    """For each level that can be crossed at a cost, what that adds."""

    cells: Indices
    """`[scope, step, leaf_class]`: the classes that share both. The last step is the scope."""

    distance: Floats
    """`[leaf_class, leaf_class]`."""

    vacant: Indices
    """`[leaf_class]`: its leaves that the start leaves empty."""

    origin: Indices
    """`[task]`: its part at the start."""

    origin_class: Indices
    """`[part]`, as are the next two."""

    origin_count: Indices
    frozen: Flags


def build_model(problem: RoutedProblem) -> tuple[RoutedModel, Indices]:
    """The model, and the class of each leaf."""
    tree, graph = problem.fixed.tree, problem.fixed.graph
    named = sorted({name for flow in problem.flows for name in flow.within} - {problem.leaf_level})
    scopes = np.array([np.zeros(tree.leaf_count), *(problem.scopes[name] for name in named)])
    own_room = tree.room[tree.ancestors[-1]].T, problem.soft_room[tree.ancestors[-1]]
    class_of = _number(np.vstack([tree.ancestors[:-1], scopes, *own_room]))
    firsts = np.unique(class_of, return_index=True)[1]
    ancestors, classes = tree.ancestors[:, firsts], len(firsts)
    crossed = [k for k in range(tree.height - 1) if tree.steps[k] and np.ptp(ancestors[k])]
    cells = [
        [_number(np.vstack([scope, groups])) for groups in (*ancestors[crossed], scope)]
        for scope in scopes[:, firsts]
    ]
    distance = np.full((classes, classes), tree.costs[-1])
    for level in crossed:
        distance += tree.steps[level] * (ancestors[level, :, None] != ancestors[level])

    running = np.setdiff1d(problem.start, UNPINNED)
    parts = max(problem.most_leaves, len(running))
    origin = np.where(problem.start == UNPINNED, NONE, np.searchsorted(running, problem.start))
    table = _Table(len(origin), [np.ones(len(origin)), problem.sizes, *problem.fixed.demands.T])
    flows, tried = _flows(problem, table, named)
    pools = [
        (
            table.add(pool.tasks, 1.0),
            table.add(pool.tasks, problem.sizes[pool.tasks]),
            table.add(pool.tasks, pool.inflow),
            *(pool.total_inflow, pool.demand, pool.most_demand, pool.most_idle),
        )
        for pool in problem.pools
    ]
    exclusive = [
        [table.add(np.unique(tasks), 1.0) for tasks in (*pair, np.intersect1d(*pair))]
        for pair in problem.exclusive
    ]
    charges = [
        (
            DEMAND + resource,
            COUNT if len(tasks) == len(origin) else table.add(tasks, 1.0),
            NONE if level == tree.height - 1 else level,
            amount,
        )
        for resource, amount, tasks, level in problem.charges
    ]
    limits, room = _limits(problem, ancestors, parts)
    everyone = np.arange(len(origin), dtype=np.int32)
    allowance_row = NONE if problem.allowances is None else table.add(everyone, problem.allowances)
    amounts = table.by_task()
    model = RoutedModel(
        Parameters(
            *(problem.least_leaves, problem.most_leaves, problem.most_restarts),
            *(problem.least_load, problem.most_load, _mean(problem.sizes + problem.even_demands)),
            *(len(origin) / parts, float(tree.costs[-1])),
            *(problem.leaf_surcharge, problem.restart_surcharge, problem.reuse_surcharge),
            *(allowance_row, problem.least_allowance),
        ),
        *(amounts.indptr.astype(np.int32), amounts.indices.astype(np.int32), amounts.data),
        row_count=amounts.shape[1],
        edge_offsets=graph.offsets,
        neighbours=graph.neighbours,
        weights=_exactly_summable(graph.weights),
        flows=flows,
        scopes=tried,
        pools=np.array(pools, POOL),
        charges=np.array(charges, CHARGE),
        limits=limits,
        room=room,
        exclusive=np.array(exclusive, np.int32).reshape(-1, 3),
        least_groups=np.array(
            [problem.least_groups.get(level, 0) for level in range(tree.height)], np.int32
        ),
        groups=np.array([_number(row[None]) for row in ancestors[:-1]], np.int32).reshape(
            -1, classes
        ),
        steps=tree.steps[crossed],
        cells=np.array(cells, np.int32),
        distance=distance,
        vacant=np.bincount(np.delete(class_of, running), minlength=classes).astype(np.int32),
        origin=origin.astype(np.int32),
        origin_class=np.append(class_of[running], [NONE] * (parts - len(running))).astype(np.int32),
        origin_count=np.bincount(origin[origin != NONE], minlength=parts).astype(np.int32),
        frozen=np.isin(np.arange(parts), np.searchsorted(running, problem.frozen)),
    )
    return model, class_of


class _Table:
    def __init__(self, tasks: int, first_rows: list[Floats]) -> None:
        self._tasks = tasks
        everyone: Indices = np.arange(tasks, dtype=np.int32)
        self._rows = [(everyone, _exactly_summable(row)) for row in first_rows]
        self._known: dict[bytes, int] = {}

    def add(self, tasks: Indices, amounts: Floats | float) -> int:
        """The number of the row. Equal rows are kept once."""
        amounts = _exactly_summable(np.zeros(len(tasks)) + amounts)
        row = self._known.setdefault(tasks.tobytes() + amounts.tobytes(), len(self._rows))
        if row == len(self._rows):
            self._rows.append((tasks, amounts))
        return row

    def by_task(self) -> sparse.csr_array:
        tasks, amounts = (np.concatenate(side) for side in zip(*self._rows, strict=True))
        rows = np.repeat(np.arange(len(self._rows)), [len(members) for members, _ in self._rows])
        entries = amounts[amounts > 0], (tasks[amounts > 0], rows[amounts > 0])
        return sparse.csr_array(entries, shape=(self._tasks, len(self._rows)))


def _flows(problem: RoutedProblem, table: _Table, named: list[str]) -> tuple[np.ndarray, Indices]:
    records = np.zeros(len(problem.flows), FLOW)
    widest = max((len(flow.within) for flow in problem.flows), default=0)
    tried = np.full((len(records), widest + 1), EVERYWHERE, np.int32)
    first_to: dict[int, int] = {}
    for number, flow in enumerate(problem.flows):
        if flow.source == NO_POOL:
            sent, scale = table.add(flow.senders, flow.sent), 1.0
        else:
            sent, scale = NONE, flow.rate / problem.pools[flow.source].total_inflow
        if flow.target == NO_POOL:
            shares = table.add(flow.receivers, (flow.shares / flow.shares.sum()).round(14))
            prices = first_to.setdefault(shares, number)
        else:
            shares, prices = table.add(flow.receivers, flow.shares), NONE
        wider = [1 + named.index(name) for name in flow.within if name in named]
        tried[number, : len(wider)] = wider
        rows = flow.source, sent, flow.target, shares, prices
        local = len(wider) < len(flow.within)
        # No receiver can be offered more than the whole rate.
        capacity = min(flow.capacity, 2 * flow.rate / flow.shares.min())
        records[number] = *rows, scale, flow.weight, capacity, local, flow.firm
    return records, tried


def _limits(problem: RoutedProblem, ancestors: Indices, parts: int) -> tuple[np.ndarray, Floats]:
    """Those that can bind."""
    demands, limits, rooms = problem.fixed.demands.copy(), [], []
    demands[:, 0] += problem.even_demands
    kinds = [(k, room, 0.0) for k, room in enumerate(problem.fixed.tree.room.T)]
    kinds += [(0, problem.soft_room, problem.overload_price)] * bool(problem.overload_price)
    for resource, room, price in kinds:
        overhead = sum(charge.amount for charge in problem.charges if charge.resource == resource)
        for level, groups in enumerate(ancestors):
            on_leaves = level == len(ancestors) - 1
            if room[groups].min() < demands[:, resource].sum() + overhead * (on_leaves or parts):
                unit = overhead * parts / len(demands) or 1.0
                if demands[:, resource].any():
                    unit = _mean(demands[:, resource]) * (1 if on_leaves else _GROUP_LENIENCE)
                limits.append((DEMAND + resource, NONE if on_leaves else level, unit, price))
                rooms.append(room[groups])
    return np.array(limits, LIMIT), np.array(rooms).reshape(-1, ancestors.shape[1])


def _number(keys: np.ndarray) -> Indices:
    """Equal columns get equal numbers."""
    numbers: dict[tuple[float, ...], int] = {}
    columns = map(tuple, keys.T.tolist())
    return np.array([numbers.setdefault(key, len(numbers)) for key in columns], np.int32)


def _mean(amounts: Floats) -> float:
    return float(amounts[amounts > 0].mean()) if amounts.any() else 1.0


def _exactly_summable(amounts: Floats) -> Floats:
    """Rounded to one binary place, so that a sum that is taken apart again returns to zero."""
    unit = np.spacing(2 * amounts.sum())
    return np.round(amounts / unit) * unit
