"""What the steps of one search share: its deadline, its random numbers and its threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from hgp_core.options import SearchOptions
from hgp_core.problem import Problem

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Below this the kernels return so soon that threads would mostly wait for the GIL.
_FEWEST_TASKS_FOR_THREADS = 100


@dataclass(frozen=True)
class Run:
    options: SearchOptions
    random: np.random.Generator
    _cancelled: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def start(cls, options: SearchOptions, problem: Problem) -> "Run":
        if options.preset != "strong" and problem.graph.task_count < _FEWEST_TASKS_FOR_THREADS:
            options = replace(options, threads=1)
        return cls(options, np.random.default_rng(options.seed))

    @property
    def expired(self) -> bool:
        return self.options.expired or self._cancelled.is_set()

    def with_grace(self, seconds: float) -> "Run":
        return replace(self, options=self.options.with_grace(seconds))

    def with_share(self, share: float) -> "Run":
        return replace(self, options=self.options.with_share(share))

    def fork(self) -> "Run":
        """A run with random numbers of its own."""
        return replace(self, random=np.random.default_rng(self.random.integers(2**63)))

    def map(self, job: Callable[[Item, "Run"], Answer], items: Sequence[Item]) -> list[Answer]:
        """Do independent jobs. Each has its own run, so the threads' timing decides nothing."""
        runs = [self.fork() for _ in items]
        threads = min(self.options.threads, len(items))
        if threads <= 1:
            return list(map(job, items, runs))
        share = replace(self.options, threads=self.options.threads // threads)
        with ThreadPoolExecutor(threads) as pool:
            try:
                return list(pool.map(job, items, [replace(run, options=share) for run in runs]))
            except BaseException:
                # After Ctrl-C the pool waits for the jobs under way, so they must hurry.
                self._cancelled.set()
                raise
