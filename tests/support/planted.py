"""Random problems under every rule at once, built around a placement that keeps them all."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hgp_core import EdgeList, Group, Hierarchy

LEVELS = {"rack": 40, "node": 9, "core": 1}


@dataclass
class Planted:
    graph: EdgeList
    hierarchy: Hierarchy
    rules: dict
    leaves: np.ndarray

    paths: list
    """Each leaf's rack, node and core."""

    room: dict
    """By a group's path and a resource's name."""

    def cost(self, leaves):
        total = 0
        edges = zip(self.graph.sources, self.graph.targets, self.graph.weights, strict=True)
        for a, b, weight in edges:
            ends = zip(LEVELS.values(), self.paths[leaves[a]], self.paths[leaves[b]], strict=True)
            total += weight * next((cost for cost, one, other in ends if one != other), 0)
        return total

    def assert_kept(self, leaves):
        paths = [self.paths[leaf] for leaf in leaves]
        taken = {"demand": self.rules["demands"], **self.rules["resources"]}
        for (group, resource), room in self.room.items():
            inside = [path[: len(group)] == group for path in paths]
            assert taken[resource][inside].sum() <= room, (group, resource)
        for task, leaf in self.rules["pinned"].items():
            assert leaves[task] == leaf
        for level, tasks in self.rules["apart"]:
            assert len({paths[task][: _depth(level)] for task in tasks}) == len(tasks)
        depth = _depth(self.rules["occupy"])
        assert {path[:depth] for path in paths} == {path[:depth] for path in self.paths}


def planted(seed, task_count, width=2, slack=0.15):
    """Each group has up to `width` children, and each limit is `slack` above the planted load."""
    random = np.random.default_rng(seed)
    paths = [
        (rack, node, core)
        for rack in range(2)
        for node in range(random.integers(1, width + 1))
        for core in range(random.integers(1, width + 1))
    ]
    leaves = random.permutation(np.resize(np.arange(len(paths)), task_count))
    taken = {name: random.integers(0, 50, task_count) for name in ("demand", "memory")}
    loads = Counter()
    for task, leaf in enumerate(leaves):
        loads[paths[leaf], "demand"] += int(taken["demand"][task])
        loads[paths[leaf][:2], "memory"] += int(taken["memory"][task])
    room = {key: int(load * (1 + slack)) for key, load in loads.items()}
    ends = random.integers(0, task_count, (2, 3 * task_count))
    graph = EdgeList(*ends, random.integers(1, 100, 3 * task_count), tasks=task_count)
    rules = {
        "demands": taken["demand"],
        "resources": {"memory": taken["memory"]},
        "pinned": {task: int(leaves[task]) for task in range(0, task_count, 7)},
        "apart": [_separation(level, paths, leaves, random) for level in LEVELS],
        "occupy": list(LEVELS)[seed % 3],
    }
    hierarchy = Hierarchy(LEVELS, _groups((), paths, room, random))
    return Planted(graph, hierarchy, rules, leaves, paths, room)


def _depth(level):
    return list(LEVELS).index(level) + 1


def _separation(level, paths, leaves, random):
    tasks = random.permutation(len(leaves)).tolist()
    one_of_each = {paths[leaves[task]][: _depth(level)]: task for task in tasks}
    return level, list(one_of_each.values())[:4]


def _groups(above, paths, room, random):
    below = sorted({path[: len(above) + 1] for path in paths if path[: len(above)] == above})
    groups = []
    for path in below:
        name, present = str(path[-1]), int(random.integers(0, 30))
        if len(path) == 3:
            groups.append(Group(name, capacity=room[path, "demand"] + present, load=present))
        elif len(path) == 2:
            limits, used = {"memory": room[path, "memory"] + present}, {"memory": present}
            groups.append(Group(name, _groups(path, paths, room, random), limits=limits, used=used))
        else:
            groups.append(Group(name, _groups(path, paths, room, random)))
    return groups
