"""Problems small enough to solve by trying everything, and the slow, obvious way to judge them."""

import itertools
import math

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from hgp_core.problem import LIMIT_TOLERANCE, UNPINNED, Graph, Problem, Separation, Tree

WHOLE_WEIGHTS = st.integers(1, 9)
EXTREME_WEIGHTS = st.sampled_from([1e-3, 0.3, 1, 7, 1e6, 1e12])


def seeded(examples):
    """The same cases in every run. The first may have to wait for a compilation."""
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def make_graph(task_count, edges):
    matrix = np.zeros((task_count, task_count))
    for one, other, weight in edges:
        matrix[one, other] = matrix[other, one] = weight
    tails, heads = np.nonzero(matrix)
    offsets = np.searchsorted(tails, np.arange(task_count + 1))
    return Graph(offsets, heads.astype(np.int32), matrix[tails, heads])


def edges_of(graph):
    return [
        (task, graph.neighbours[edge], graph.weights[edge])
        for task in range(graph.task_count)
        for edge in range(graph.offsets[task], graph.offsets[task + 1])
        if task < graph.neighbours[edge]
    ]


def make_tree(paths, costs, leaf_room):
    """From each leaf's child numbers on its way down. Only leaves are limited."""
    prefixes = [[path[:end] for path in paths] for end in range(1, len(costs) + 1)]
    groups = list(dict.fromkeys(itertools.chain(*prefixes)))
    ancestors = np.array([[groups.index(prefix) for prefix in row] for row in prefixes], np.int32)
    room = np.full((len(groups), 1), np.inf)
    room[ancestors[-1], 0] = leaf_room
    return Tree(np.array(costs, float), ancestors, room)


def regular_problem(edges, demands, degrees, costs, capacity):
    return Problem(
        make_graph(len(demands), edges),
        make_tree(list(itertools.product(*map(range, degrees))), costs, capacity),
        np.array(demands, float).reshape(-1, 1),
        np.full(len(demands), UNPINNED, np.int32),
    )


def cost(problem, placements):
    """Of one placement or of an array of them, straight from the definition."""
    tree, placements = problem.tree, np.asarray(placements)
    differs = tree.ancestors[:, :, None] != tree.ancestors[:, None, :]
    distances = np.where(differs.any(axis=0), tree.costs[differs.argmax(axis=0)], 0.0)
    total = np.zeros(placements.shape[:-1])
    for one, other, weight in edges_of(problem.graph):
        total = total + weight * distances[placements[..., one], placements[..., other]]
    return total


def keeps_the_rules(problem, placements):
    tree, placements = problem.tree, np.asarray(placements)
    keeps = ((problem.pins == UNPINNED) | (problem.pins == placements)).all(axis=-1)
    for level, groups in enumerate(tree.ancestors):
        for group in np.unique(groups):
            inside = groups[placements] == group
            keeps &= (inside @ problem.demands <= tree.room[group] * LIMIT_TOLERANCE).all(axis=-1)
            keeps &= inside.any(axis=-1) | (level != problem.occupied_level)
            for rule in problem.separations:
                keeps &= (inside[..., rule.tasks].sum(axis=-1) <= 1) | (level != rule.level)
    return keeps


def optimum(problem):
    """Infinite if there is no placement."""
    shape = (problem.tree.leaf_count,) * problem.graph.task_count
    placements = np.indices(shape).reshape(len(shape), -1).T
    return cost(problem, placements[keeps_the_rules(problem, placements)]).min(initial=math.inf)


@st.composite
def edge_lists(draw, task_count, weights=WHOLE_WEIGHTS):
    pairs = itertools.combinations(range(task_count), 2)
    return [(one, other, draw(weights)) for one, other in pairs if draw(st.booleans())]


@st.composite
def graphs(draw, most_tasks, weights=WHOLE_WEIGHTS):
    count = draw(st.integers(1, most_tasks))
    return make_graph(count, draw(edge_lists(count, weights)))


def level_costs(height):
    """Some levels may add nothing."""
    steps = st.lists(st.sampled_from([1, 0, 2, 7]), min_size=height, max_size=height)
    return steps.map(lambda steps: np.cumsum(steps)[::-1].astype(float))


@st.composite
def regular_problems(draw, most_tasks, shapes=((2,), (3,), (4,), (2, 2), (2, 3), (2, 2, 2))):
    """No task is larger than a leaf and the whole fits, but it may not pack."""
    degrees = draw(st.sampled_from(shapes))
    demands = draw(st.lists(st.integers(0, 20), min_size=1, max_size=most_tasks))
    capacity = max(*demands, math.ceil(sum(demands) / math.prod(degrees)), 1)
    capacity += draw(st.integers(0, 8))
    edges, costs = draw(edge_lists(len(demands))), draw(level_costs(len(degrees)))
    return regular_problem(edges, demands, degrees, costs, capacity)


@st.composite
def ruled_problems(draw, most_tasks=6, weights=WHOLE_WEIGHTS):
    """Uneven trees with every kind of rule. Some have no placement."""
    count, height = draw(st.integers(1, most_tasks)), draw(st.integers(1, 3))
    paths = draw(st.sets(st.tuples(*[st.integers(0, 2)] * height), min_size=1, max_size=4))
    tree = make_tree(sorted(paths), draw(level_costs(height)), 0)
    room = np.array([draw(st.tuples(*[_UPPER_LIMITS] * 2)) for _ in tree.room], float)
    room[tree.ancestors[-1], 0] = [draw(st.sampled_from([6, 4, 5, 9, 0])) for _ in paths]
    demands = [draw(st.tuples(_DEMANDS, _DEMANDS)) for _ in range(count)]
    tasks, levels = st.integers(0, count - 1), st.integers(0, height - 1)
    pins = np.full(count, UNPINNED, np.int32)
    for task in draw(st.sets(tasks, max_size=2)):
        pins[task] = draw(st.integers(0, len(paths) - 1))
    apart = draw(st.lists(st.tuples(levels, st.sets(tasks, max_size=3)), max_size=2))
    return Problem(
        make_graph(count, draw(edge_lists(count, weights))),
        Tree(tree.costs, tree.ancestors, room),
        np.array(demands, float),
        pins,
        tuple(Separation(level, np.array(sorted(kept), np.int32)) for level, kept in apart),
        draw(st.none() | levels),
    )


_DEMANDS = st.sampled_from([2, 0, 0.1, 1, 3])
_UPPER_LIMITS = st.sampled_from([math.inf, math.inf, math.inf, 5, 8])
