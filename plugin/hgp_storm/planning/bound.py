"""A cost below which no layout can go."""

import numpy as np

from hgp_storm.planning.arrays import Floats, sum_by
from hgp_storm.planning.cluster import UNKNOWN
from hgp_storm.planning.search_space import SearchSpace


def lower_bound(space: SearchSpace) -> float:
    """A stream that mixes its senders and receivers stays local only as far as they fit together.

    Other streams count as free, since a layout might keep them all in their workers.
    """
    model = space.model
    placed = model.running.worker != UNKNOWN
    actual = space.sizes + model.modelled.cpu - model.routing.steady_cpu
    cores = max(space.most_cores, sum_by(model.running.worker[placed], actual[placed], 1).max())
    loads, heap_mb = space.sizes, space.constraints.max_heap_mb
    leaving = 0.0
    for channel in model.routing.routed:
        if channel.shuffled or channel.source == channel.target:
            continue
        if model.routing.follows_input[channel.source]:
            # A worker sends the share of such a component's tuples that it bears of its load.
            by_load, by_heap = model.routing.total_cpu[channel.source], 0.0
        else:
            by_load, by_heap = _least(loads, channel.sent), _least(space.heap_mb, channel.sent)
        local = min(
            _most_local(by_load, _least(loads, channel.received), cores),
            _most_local(by_heap, _least(space.heap_mb, channel.received), heap_mb),
        )
        leaving += channel.measured.weight * channel.total * (1 - local)
    return float(leaving * model.settings.costs.worker)


def _least(sizes: Floats, rates: Floats) -> float:
    """The least room that one side of a stream takes, for each whole of its traffic."""
    busy = rates > 0
    return float(np.min(sizes[busy] / rates[busy]) * rates.sum())


def _most_local(a: float, b: float, limit: float) -> float:
    """The most that Σ s·r can be, where the shares s and r each sum to 1, and a·s + b·r ≤ limit.

    As (a·s)(b·r) ≤ limit·(a·s + b·r) / 4 in each worker, the sum is at most limit·(a + b) / 4ab.
    """
    if a + b <= limit:
        return 1.0
    jointly = limit * (a + b) / (4 * a * b) if a and b else 1.0
    return min(jointly, limit / max(a, b), 1.0)
