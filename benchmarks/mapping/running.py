"""Run one mapper on one instance, and judge its answer by the benchmark's own sums."""

import resource
import time
from typing import Any, NamedTuple

import numpy as np

import hgp_core
from benchmarks.mapping.fairness import in_whole_tree, relieved, targets
from benchmarks.mapping.instances import Instance, Integers
from benchmarks.mapping.peers import Peer


class Result(NamedTuple):
    cost: int
    seconds: float
    """Of CPU, which a busy machine disturbs less than the clock."""

    leaves: Integers


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def run_hgp(instance: Instance, **options: Any) -> Result:
    levels = {f"level{index}": fanout for index, fanout in enumerate(instance.fanouts)}
    tree = hgp_core.Hierarchy.regular(levels, instance.costs, instance.capacity)
    began = _cpu_seconds()
    solution = hgp_core.solve(instance.graph, tree, demands=instance.demands, threads=1, **options)
    seconds, leaves = _cpu_seconds() - began, solution.leaves.astype(np.int64)
    if instance.spare(leaves).min() < 0:
        raise AssertionError("hgp overloaded a leaf")
    return Result(instance.cost(leaves), seconds, leaves)


def run_peer(peer: Peer, instance: Instance) -> Result | None:
    """Its cheapest answer on any target, with the time of that one call, relief left out."""
    results = []
    for target in targets(instance):
        if target.leaf_count > peer.most_leaves:
            continue
        began = _cpu_seconds()
        found = peer.place(target)
        seconds = _cpu_seconds() - began
        if (leaves := relieved(instance, in_whole_tree(instance, target, found))) is not None:
            results.append(Result(instance.cost(leaves), seconds, leaves))
    return min(results, key=lambda result: result.cost, default=None)
