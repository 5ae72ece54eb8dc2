"""The snapshots. Each follows from its name alone."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hgp_storm.model import Snapshot
from tests.support.snapshots import (
    Job,
    ad_pipeline,
    chain,
    many_tenants,
    nodes,
    random_job,
    snapshot,
    word_count,
)


def _alone(job: Job) -> Snapshot:
    """On two racks or more, with a node for every two workers, so about a third full."""
    count = max(4, math.ceil(job.workers / 2))
    return snapshot(nodes(count, max(2, count // 20), cores=8, ports=8, memory_mb=32768), job)


def _pipeline(executors: int, acked: bool) -> Snapshot:
    rng = random.Random(2 * executors + acked)
    while True:
        job = random_job("job", executors, rng)
        # With shuffles alone, dealing the executors out in turn may leave nothing to win.
        if job.acked == acked and any("fields" in stage.inputs.values() for stage in job.stages):
            return _alone(job)


def _shaped(stages: tuple, acked: bool = False) -> Snapshot:
    workers = max(4, sum(stage.executors for stage in stages) // 10)
    return _alone(replace(Job("job", stages, workers), acked=acked))


def _all_to_all(length: int, width: int) -> Snapshot:
    """Keyed streams. The support module would take minutes to list their pairs one by one."""
    keyed = _shaped(chain(length, width, rate=1e4 * width, grouping="same_key"))
    (topology,) = keyed.topologies
    flows = tuple(
        flow.model_copy(
            update={
                "senders": tuple(sender for sender in flow.senders for _ in range(width)),
                "receivers": flow.receivers * width,
                "rates": (flow.rates[0] / width,) * width**2,
            }
        )
        for flow in topology.measurement.flows
    )
    measurement = topology.measurement.model_copy(update={"flows": flows})
    mixing = topology.model_copy(update={"measurement": measurement})
    return keyed.model_copy(update={"topologies": (mixing,)})


INSTANCES: dict[str, Callable[[], Snapshot]] = {
    **{
        f"{'acked' if acked else 'plain'}-{executors}": partial(_pipeline, executors, acked)
        for executors in (30, 60, 120, 250, 500, 1000, 2000, 4000)
        for acked in (False, True)
    },
    "words-300": partial(_shaped, word_count(100, rate=100_000)),
    "ads-acked-1320": partial(_shaped, ad_pipeline(200, rate=1_200_000), acked=True),
    "keyed-1200": partial(_shaped, chain(6, 200, rate=2_000_000, grouping="same_key")),
    "tenants-400": partial(many_tenants, 400, 12),
    "tenants-2000": partial(many_tenants, 2000, 50),
    "plain-10000": partial(_pipeline, 10_000, False),
    "all-to-all-10x1000": partial(_all_to_all, 10, 1000),
    "all-to-all-2x5000": partial(_all_to_all, 2, 5000),
}
