import numpy as np
import pytest

from hgp_core import EdgeList, Hierarchy
from hgp_core.api.instance import build_instance
from hgp_core.options import SearchOptions
from hgp_core.packing import pack
from tests.support.planted import planted


def bin_packing(sizes, bins, capacity):
    graph, cores = (
        EdgeList([], [], tasks=len(sizes)),
        Hierarchy.regular({"core": bins}, [1], capacity),
    )
    return build_instance(graph, cores, sizes, None, None, (), None, None).problem


@pytest.mark.parametrize("seed", range(12))
def test_it_keeps_every_rule(seed):
    case = planted(seed, 30, width=3, slack=0.05)
    problem = build_instance(case.graph, case.hierarchy, weight="weight", **case.rules).problem
    case.assert_kept(pack(problem, SearchOptions()))


@pytest.mark.parametrize(("bins", "parts"), [(16, 3), (64, 5), (20, 9), (8, 40)])
def test_it_puts_together_what_was_cut_from_full_leaves(bins, parts):
    cuts = np.sort(np.random.default_rng(0).integers(1, 1000, (bins, parts - 1)))
    sizes = np.diff(cuts, prepend=0, append=1000).ravel()
    leaves = pack(bin_packing(sizes, bins, 1000), SearchOptions())
    assert set(np.bincount(leaves, sizes)) == {1000}


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_the_large_tasks_are_left_the_small_ones_that_they_need(seed):
    random = np.random.default_rng(seed)
    cuts = np.sort(random.integers(1, 1000, (32, 2)))
    sizes = random.permutation(np.diff(cuts, prepend=0, append=1000).ravel())
    assert set(np.bincount(pack(bin_packing(sizes, 32, 1000), SearchOptions()), sizes)) == {1000}


def test_it_gives_up_on_the_impossible():
    assert pack(bin_packing([2, 2, 2], 2, 3), SearchOptions()) is None
