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
    "all-to-all-10000": partial(_shaped, chain(10, 1000, rate=10_000_000, grouping="fields")),
}
