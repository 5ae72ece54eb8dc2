"""What the steps of one search share: its clock and its threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from hgp_core.problem import Problem
from hgp_core.search import Search

Item = TypeVar("Item")
Result = TypeVar("Result")

# Below this the kernels return so soon that threads would mostly wait for the GIL.
_FEWEST_TASKS_FOR_THREADS = 100


@dataclass(frozen=True)
class Run:
    search: Search
    random: np.random.Generator
    _cancelled: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def start(cls, search: Search, problem: Problem) -> "Run":
        if search.preset != "strong" and problem.graph.task_count < _FEWEST_TASKS_FOR_THREADS:
            search = replace(search, threads=1)
        return cls(search, np.random.default_rng(search.seed))

    @property
    def expired(self) -> bool:
        return self.search.expired or self._cancelled.is_set()

    def with_grace(self, seconds: float) -> "Run":
        return replace(self, search=self.search.with_grace(seconds))

    def with_share(self, share: float) -> "Run":
        return replace(self, search=self.search.with_share(share))

    def fork(self) -> "Run":
        """A run with random numbers of its own."""
        return replace(self, random=np.random.default_rng(self.random.integers(2**63)))

    def map(self, job: Callable[[Item, "Run"], Result], items: Sequence[Item]) -> list[Result]:
        """Do independent jobs. Each has its own run, so the threads' timing decides nothing."""
        runs = [self.fork() for _ in items]
        threads = min(self.search.threads, len(items))
        if threads <= 1:
            return list(map(job, items, runs))
        share = replace(self.search, threads=self.search.threads // threads)
        with ThreadPoolExecutor(threads) as pool:
            try:
                return list(pool.map(job, items, [replace(run, search=share) for run in runs]))
            except BaseException:
                # After Ctrl-C the pool waits for the jobs under way, so they must hurry.
                self._cancelled.set()
                raise
