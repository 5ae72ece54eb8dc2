"""The knapsack bound: a task can keep only as many neighbours as fit in its group."""

import numpy as np

from hgp_core.kernels import kernel
from hgp_core.problem import Floats, Graph, Indices, Offsets


def knapsack_shares(graph: Graph, demands: Floats, capacities: Floats) -> Floats:
    """`[level, task]`: half the weight that the task must lose, as each edge has two ends."""
    shares = np.zeros((len(capacities), graph.task_count))
    scratch = np.empty((3, graph.task_count))
    _fill_shares(
        graph.offsets, graph.neighbours, graph.weights, demands, capacities, scratch, shares
    )
    return shares


@kernel
def _fill_shares(
    offsets: Offsets,
    neighbours: Indices,
    weights: Floats,
    demands: Floats,
    capacities: Floats,
    scratch: Floats,
    shares: Floats,
) -> None:
    values, sizes, densities = scratch[0], scratch[1], scratch[2]
    for task in range(len(demands)):
        around = demands[task]
        for edge in range(offsets[task], offsets[task + 1]):
            around += demands[neighbours[edge]]
        for level in range(len(capacities)):
            if around <= capacities[level]:
                continue
            room = capacities[level] - demands[task]
            lost, count = 0.0, 0
            for edge in range(offsets[task], offsets[task + 1]):
                size = demands[neighbours[edge]]
                if size > room:
                    lost += weights[edge]
                elif size > 0:
                    values[count], sizes[count] = weights[edge], size
                    densities[count] = weights[edge] / size
                    count += 1
            shares[level, task] = (lost + _left_out(values, sizes, densities, count, room)) / 2


@kernel
def _left_out(values: Floats, sizes: Floats, densities: Floats, count: int, room: float) -> float:
    """The value that the best fractional knapsack leaves out, by quickselect on the density.

    It is summed directly: the total less the value kept would cancel when weights are far apart.
    """
    lost = 0.0
    while count > 0:
        pivot = densities[2654435761 % count]
        denser_size = tied_size = tied_value = thinner_value = 0.0
        for item in range(count):
            denser_size += sizes[item] * (densities[item] > pivot)
            tied_size += sizes[item] * (densities[item] == pivot)
            tied_value += values[item] * (densities[item] == pivot)
            thinner_value += values[item] * (densities[item] < pivot)
        overflows = denser_size > room
        if overflows:
            lost += tied_value + thinner_value
        elif denser_size + tied_size > room:
            return lost + thinner_value + tied_value * (1 - (room - denser_size) / tied_size)
        else:
            room -= denser_size + tied_size
        undecided = 0
        for item in range(count):
            density = densities[item]
            values[undecided], sizes[undecided] = values[item], sizes[item]
            densities[undecided] = density
            undecided += density > pivot if overflows else density < pivot
        count = undecided
    return lost
