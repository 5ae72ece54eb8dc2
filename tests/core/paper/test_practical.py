"""The practical mode keeps every rule, and its placements come from the trees."""

import itertools
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from hgp_core import paper
from hgp_core.errors import NoPlacementFoundError
from hgp_core.options import SearchOptions
from hgp_core.paper import practical
from hgp_core.paper.packing import pack_by_traffic
from tests.support import small_problems as small


@small.seeded(60)
@given(small.ruled_problems() | small.ruled_problems(weights=small.EXTREME_WEIGHTS))
def test_it_keeps_every_rule_whenever_that_can_be_done(problem):
    if small.optimum(problem) < math.inf:
        assert small.keeps_the_rules(problem, paper.place(problem, SearchOptions(preset="fast")))


def test_a_packing_that_cannot_be_done_is_reported_as_not_found():
    problem = small.regular_problem([(0, 1, 1)], [2, 2, 2], (2,), (1,), 3)
    with pytest.raises(NoPlacementFoundError, match="one may exist"):
        paper.place(problem, SearchOptions())


def planted():
    """Cliques that fill a core each, tied more and more loosely by socket and by node."""
    planted_in = np.random.default_rng(0).permutation(64) // 4
    edges = [
        (one, other, weight)
        for one, other in itertools.combinations(range(64), 2)
        for width, weight in ((8, 1), (2, 10), (1, 100))
        if planted_in[one] // width == planted_in[other] // width
    ]
    return small.regular_problem(edges, np.ones(64), (2, 4, 2), (30, 5, 1), 4), planted_in


def test_the_trees_find_a_planted_optimum_without_repair_or_search(monkeypatch):
    for step in ("repair", "improve"):
        monkeypatch.setattr(practical, step, lambda problem, leaves, options: leaves)
    problem, planted_in = planted()
    leaves = paper.place(problem, SearchOptions())
    assert small.keeps_the_rules(problem, leaves)
    assert small.cost(problem, leaves) == small.cost(problem, planted_in)


def test_a_seed_reproduces():
    problem, _ = planted()
    first, second = (paper.place(problem, SearchOptions(seed=7, preset="fast")) for _ in range(2))
    assert np.array_equal(first, second)


def test_a_passed_deadline_still_gives_a_placement():
    problem, _ = planted()
    assert small.keeps_the_rules(
        problem, paper.place(problem, SearchOptions(deadline=time.monotonic()))
    )


def test_a_vast_hierarchy_gets_few_trees(monkeypatch):
    monkeypatch.setattr(practical, "LEAVES_AT_FULL_EFFORT", 2)
    repairs = []
    monkeypatch.setattr(practical, "repair", lambda _, leaves, __: repairs.append(leaves) or leaves)
    paper.place(planted()[0], SearchOptions())
    assert len(repairs) == 4


def test_a_pinned_task_draws_its_set_after_it():
    problem = small.regular_problem([(0, 1, 5), (2, 3, 5)], [1] * 4, (2, 2), (9, 1), 2)
    problem = replace(problem, pins=np.array([3, -1, -1, -1], np.int32))
    leaves = pack_by_traffic(problem, np.array([[0, 0, 1, 1]] * 2, np.int32))
    assert leaves.tolist() == [3, 3, 0, 0]


def test_a_set_that_fits_nowhere_is_split_along_its_next_level():
    problem = small.regular_problem([(0, 2, 5), (1, 3, 5)], [1] * 4, (2, 1), (9, 1), 2)
    leaves = pack_by_traffic(problem, np.array([[0, 0, 0, 0], [0, 1, 0, 1]], np.int32))
    assert leaves.tolist() == [0, 1, 0, 1]
