"""The public calls: `solve`, `score` and `trade_off`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np

from hgp_core.api import checks
from hgp_core.api.change import Change, count_change
from hgp_core.api.engines import Engine, choose_method
from hgp_core.api.flows import Flow
from hgp_core.api.from_start import list_steps, read_change_rules, remap
from hgp_core.api.hierarchy import Hierarchy
from hgp_core.api.instance import Amounts, Apart, Instance, Leaves, build_instance, read_leaves
from hgp_core.api.occupancy import Occupancy, Restarts, SoftCapacity
from hgp_core.api.proofs import refuse_the_impossible
from hgp_core.api.results import Score, Solution, evaluate, unavoidable_cost
from hgp_core.api.routed import RoutedInstance, Zones
from hgp_core.api.timer import SolveTimer
from hgp_core.errors import InputError, UnsupportedError
from hgp_core.options import Preset

Bound = Literal["none", "cheap", "full"]

# Of a time limit. What the search leaves goes to the bound, and to checking the answer.
_SEARCH_SHARE = {"none": 0.95, "cheap": 0.85, "full": 0.5}


def solve(
    graph: Any,
    hierarchy: Hierarchy,
    *,
    demands: Amounts | None = None,
    resources: Mapping[str, Amounts] | None = None,
    pinned: Leaves | None = None,
    apart: Apart = (),
    occupy: str | None = None,
    flows: Sequence[Flow] = (),
    zones: Zones | None = None,
    occupancy: Occupancy | None = None,
    soft_capacity: SoftCapacity | None = None,
    weight: str | None = "weight",
    engine: Engine = "multilevel",
    preset: Preset = "default",
    effort: float = 1.0,
    epsilon: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    bound: Bound = "cheap",
    start: Leaves | None = None,
    change: Change | Restarts | None = None,
) -> Solution:
    """Place a graph's tasks on a hierarchy's leaves, within every rule, at as low a cost as it can.

    The cost is the sum, over the edges, of the weight times the cost of the topmost level at which
    the two ends' leaves differ. An edge within one leaf pays the `leaf_cost`, by default nothing.

    Args:
        graph: A networkx graph of any kind, a scipy sparse matrix or an `EdgeList`. Edges between
            the same two tasks add up, except that a symmetric matrix counts each pair once.
        hierarchy: The tree, with its costs, its limits and the load already present.
        demands: What each task takes of a leaf's capacity: a mapping by task, a sequence, one
            number for all, or a node attribute's name. By default the attribute "demand", or 1.
        resources: The same for each further resource that the hierarchy limits. By default the
            node attribute of that name, or 0.
        pinned: The leaves of the tasks that may go nowhere else, by name or by number.
        apart: Pairs of a level and some tasks, of which no two may share a group at that level.
        occupy: A level at which every group must get a task.
        flows: Traffic between sets of tasks, such as to the nearest of some replicas.
        zones: Further groups that flows may keep within: by name, a label for each leaf.
        occupancy: How many leaves may be in use, and how full.
        soft_capacity: Capacities that may be passed, at a price.
        weight: The edge attribute to read. An edge without it weighs 1, as all do for None.
        engine: "multilevel", "paper", or "exact" for tiny problems.
        preset: How hard to search: "fast", "default" or "strong".
        effort: Multiplies the length of the search, where there are flows or an occupancy.
        epsilon: Runs the paper engine as its theorem states it. The answer may then overload by
            up to (1 + epsilon)(1 + height), and tells its `overload`.
        seed: The same seed gives the same answer, unless the time limit cuts in.
        time_limit: Seconds after which the best placement so far is returned.
        threads: How many to use; by default one for each core.
        bound: How hard to work on the lower bound: "none", "cheap" or "full".
        start: A placement to improve. Tasks that it leaves out, or gives -1, are new. If it keeps
            the rules, the answer is never worse.
        change: The price of departing from the start, or a cap on that. With flows or an
            occupancy, it is given as `Restarts`.

    Raises:
        InputError: An argument is malformed, or past a limit of size.
        InfeasibleError: No placement can exist; the message says why.
        NoPlacementFoundError: None was found, though one may exist.
        UnsupportedError: The chosen engine cannot serve this problem.

    >>> import networkx as nx
    >>> stream = nx.DiGraph()
    >>> stream.add_weighted_edges_from([("read", "parse", 90), ("parse", "count", 5)])
    >>> stream.add_weighted_edges_from([("count", "store", 40)])
    >>> machines = Hierarchy.regular("node=2,core=2", costs=[10, 1], capacity=100)
    >>> solution = solve(stream, machines, demands=60, pinned={"read": "node0/core0"})
    >>> solution.placement["parse"]
    'node0/core1'
    >>> solution.cost, solution.cost_by_level
    (180, {'node': 50, 'core': 130})
    """
    method = choose_method(engine, preset, epsilon, seed, threads)
    checks.check_choice(bound, get_args(Bound), "the bound")
    if start is None and change is not None:
        raise InputError("a price or a cap on change needs a start to count the change from")
    timer = SolveTimer(time_limit)
    instance = build_instance(graph, hierarchy, demands, resources, pinned, apart, occupy, weight)
    if flows or occupancy or soft_capacity or isinstance(change, Restarts):
        if isinstance(change, Change) or epsilon is not None:
            raise UnsupportedError("flows and an occupancy take Restarts, and no Change or epsilon")
        begin = None
        if start is not None:
            begin = read_leaves(start, instance.tasks, instance.arrays, "the start")
        routed = RoutedInstance(instance, flows, zones, occupancy, soft_capacity, begin, change)
        routed.refuse_the_impossible()
        timer.load(engine, "routed")
        deadline = timer.deadline(_SEARCH_SHARE["none"])
        found = method.place_routed(routed, checks.amount(effort, "the effort"), deadline)
        stopped = None if start is None else routed.restarts(found.leaves)
        return Solution(**vars(found), lower_bound=0, change=stopped, seconds=timer.seconds)
    change_rules = None if start is None else read_change_rules(instance, start, change or Change())
    refuse_the_impossible(instance)
    timer.load(engine, *["remapping"] * (start is not None), *["bounds"] * (bound != "none"))
    deadline = timer.deadline(_SEARCH_SHARE[bound])
    if change_rules is None:
        (found, proven), changed = method.place(instance, deadline), None
    else:
        found, proven = remap(instance, method, change_rules, deadline), False
        changed = count_change(instance.problem.tree, change_rules, found.leaves)
    least = found.cost if proven else _lower_bound(instance, found, bound, timer)
    return Solution(**vars(found), lower_bound=least, change=changed, seconds=timer.seconds)


def score(
    graph: Any,
    hierarchy: Hierarchy,
    placement: Leaves,
    *,
    demands: Amounts | None = None,
    resources: Mapping[str, Amounts] | None = None,
    pinned: Leaves | None = None,
    apart: Apart = (),
    occupy: str | None = None,
    flows: Sequence[Flow] = (),
    zones: Zones | None = None,
    occupancy: Occupancy | None = None,
    weight: str | None = "weight",
) -> Score:
    """Tell what any placement costs and loads, and which rules it breaks.

    `placement` gives every task's leaf, by name or by number. The other arguments are `solve`'s.

    >>> from hgp_core import EdgeList
    >>> machines = Hierarchy.regular("node=2,core=2", costs=[10, 1], capacity=1)
    >>> scored = score(EdgeList([0, 1], [1, 2], [3, 4]), machines, [0, 0, 2])
    >>> scored.cost, scored.feasible
    (40, False)
    >>> scored.violations
    ("core 'node0/core0' holds 2 of demand, over its limit of 1",)
    """
    instance = build_instance(graph, hierarchy, demands, resources, pinned, apart, occupy, weight)
    leaves = read_leaves(placement, instance.tasks, instance.arrays, "the placement")
    for task in np.flatnonzero(leaves < 0):
        raise InputError(f"the placement gives {instance.tasks.describe(task)} no leaf")
    if flows or occupancy:
        return RoutedInstance(instance, flows, zones, occupancy).evaluate(leaves)
    return evaluate(instance, leaves)


def trade_off(
    graph: Any,
    hierarchy: Hierarchy,
    start: Leaves,
    *,
    change: Change | None = None,
    demands: Amounts | None = None,
    resources: Mapping[str, Amounts] | None = None,
    pinned: Leaves | None = None,
    apart: Apart = (),
    occupy: str | None = None,
    weight: str | None = "weight",
    engine: Engine = "multilevel",
    preset: Preset = "default",
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
) -> tuple[Solution, ...]:
    """List what ever more change from `start` buys: each solution changes more, and costs less.

    The first is the start itself, if that keeps the rules. `change` gives the unit of change and
    where the list ends. No lower bound is computed. The other arguments are `solve`'s.

    >>> from hgp_core import EdgeList
    >>> pairs = EdgeList([0, 2], [1, 3], [7, 5])
    >>> nodes = Hierarchy.regular("node=4", costs=[1], capacity=2)
    >>> [(step.change, step.cost) for step in trade_off(pairs, nodes, start=[0, 1, 2, 3])]
    [(0, 12), (1, 5), (2, 0)]
    """
    method = choose_method(engine, preset, None, seed, threads)
    timer = SolveTimer(time_limit)
    instance = build_instance(graph, hierarchy, demands, resources, pinned, apart, occupy, weight)
    change_rules = read_change_rules(instance, start, change or Change())
    refuse_the_impossible(instance)
    timer.load(engine, "remapping")
    steps = list_steps(instance, method, change_rules, timer.deadline(_SEARCH_SHARE["cheap"]))
    seconds = timer.seconds
    return tuple(
        Solution(**vars(found), lower_bound=0, change=changed, seconds=seconds)
        for changed, found in steps
    )


def _lower_bound(instance: Instance, found: Score, bound: Bound, timer: SolveTimer) -> float:
    if bound == "none" or (found.cost == 0 and found.feasible):
        return 0
    from hgp_core import bounds

    least = float(bounds.lower_bound(instance.problem, bound, timer.deadline(0.8)))
    least = (int(least) if isinstance(found.cost, int) else least) + unavoidable_cost(instance)
    # A tight bound may pass the cost by a rounding error; one that is wrong must show.
    return found.cost if found.feasible and abs(least - found.cost) <= 1e-12 * least else least
