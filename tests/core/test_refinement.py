import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hgp_core.coarsening import coarsen
from hgp_core.errors import NoPlacementFoundError
from hgp_core.options import SearchOptions
from hgp_core.refinement import annealing, improve, repair
from hgp_core.refinement.extraction import extract_subproblem, tasks_in
from hgp_core.refinement.model import build_model
from hgp_core.refinement.objective import evaluate_subproblem
from hgp_core.refinement.packing import first_fit_decreasing
from hgp_core.refinement.proposals import COST
from hgp_core.run import Run
from tests.support.search_problems import communities, grid
from tests.support.small_problems import cost, keeps_the_rules, optimum, ruled_problems, seeded

FAST = SearchOptions(preset="fast")
SEEDS = st.integers(0, 1000)


def scattered(problem, seed):
    leaves = np.random.default_rng(seed).integers(problem.tree.leaf_count, size=len(problem.pins))
    return np.where(problem.pins < 0, leaves, problem.pins).astype(np.int32)


def model_of(problem):
    try:
        return build_model(problem)
    except NoPlacementFoundError:
        assume(False)


@pytest.fixture
def subproblem_and_blocks():
    """Part of a scattered grid in mid-remapping, so that it has fixed edges and origins."""
    problem = replace(grid(16, (2, 2, 2), (20, 5, 1), 36), occupied_level=1)
    model = replace(build_model(problem), origins=scattered(problem, 1) // 4 * 4, move_price=3.0)
    positions, groups = model.positions(scattered(problem, 0)), model.leaf_groups[2:7]
    tasks = tasks_in(model, positions, groups)
    return extract_subproblem(model, positions, tasks, groups), positions[tasks] - groups[0]


@seeded(150)
@given(ruled_problems(), SEEDS)
def test_the_model_judges_as_the_definition_does(problem, seed):
    model, leaves = model_of(problem), scattered(problem, seed)
    objective = model.objective(model.positions(leaves))
    assert objective.cost == pytest.approx(cost(problem, leaves))
    assert (objective.excess == 0) == keeps_the_rules(problem, leaves)


@seeded(150)
@given(ruled_problems(), SEEDS)
def test_a_change_inside_a_subproblem_costs_there_what_it_costs_in_the_whole(problem, seed):
    model, random = model_of(problem), np.random.default_rng(seed)
    before = model.positions(scattered(problem, seed))
    groups = np.sort(random.permutation(model.leaf_groups)[:3])
    tasks = tasks_in(model, before, groups)
    subproblem = extract_subproblem(model, before, tasks, groups)
    old = np.searchsorted(groups, before[tasks]).astype(np.int32)
    new = random.integers(len(groups), size=len(tasks), dtype=np.int32)
    after = before.copy()
    after[tasks] = groups[new]
    change = evaluate_subproblem(subproblem, new).cost - evaluate_subproblem(subproblem, old).cost
    assert change == pytest.approx(model.objective(after).cost - model.objective(before).cost)
    if not model.excess(before):
        assert (evaluate_subproblem(subproblem, new).excess == 0) == (model.excess(after) == 0)


def test_contraction_changes_no_objective(subproblem_and_blocks):
    subproblem, blocks = subproblem_and_blocks
    contractions = coarsen(subproblem, blocks // 3, 1, 3.0, Run(FAST, np.random.default_rng(0)))
    assert contractions
    for coarse, clusters, leaders in contractions:
        blocks = blocks[leaders]
        objective = evaluate_subproblem(subproblem, blocks[clusters])
        assert evaluate_subproblem(coarse, blocks) == pytest.approx(objective)
        subproblem = coarse


def test_the_annealers_running_cost_equals_a_recount(subproblem_and_blocks, monkeypatch):
    subproblem, blocks = subproblem_and_blocks
    advance, calls = annealing.advance, []
    monkeypatch.setattr(annealing, "advance", lambda *given: calls.append(given) or advance(*given))
    annealing.anneal(subproblem, blocks, 100, 1.0, Run(FAST, np.random.default_rng(0)), insist=True)
    _, tables, _, _, walk, _ = calls[-1]
    change = (
        evaluate_subproblem(subproblem, tables.blocks).cost
        - evaluate_subproblem(subproblem, blocks).cost
    )
    assert walk.sums[COST] == pytest.approx(change)
    assert change < 0


@seeded(100)
@given(
    st.lists(st.integers(0, 9), max_size=12),
    st.lists(st.integers(0, 12), min_size=1, max_size=7),
    SEEDS,
)
def test_first_fit_agrees_with_a_plain_scan(sizes, room, seed):
    starts = np.random.default_rng(seed).integers(len(room), size=len(sizes), dtype=np.int32)
    found = first_fit_decreasing(np.array(sizes, float), np.array(room, float), starts)
    for task in sorted(range(len(sizes)), key=lambda task: -sizes[task]):
        bins = np.roll(np.arange(len(room)), -starts[task])
        expected = next((index for index in bins if room[index] >= sizes[task]), -1)
        assert found[task] == expected
        room[expected] -= sizes[task] * (expected >= 0)


@seeded(80)
@given(ruled_problems(), SEEDS)
def test_repair_mends_whatever_can_be_mended_and_improving_never_costs(problem, seed):
    assume(optimum(problem) < math.inf)
    repaired = repair(problem, scattered(problem, seed), FAST)
    assert keeps_the_rules(problem, repaired)
    assert (repair(problem, repaired, FAST) == repaired).all()
    improved = improve(problem, repaired, FAST)
    assert keeps_the_rules(problem, improved)
    assert cost(problem, improved) <= cost(problem, repaired)


def test_a_large_overload_is_shed_without_wrecking_the_placement():
    problem = grid(24, (2, 2, 2), (20, 5, 1), 75)
    rows, columns = np.divmod(np.arange(24 * 24, dtype=np.int32), 24)
    lopsided = 4 * (rows >= 15) + 2 * (columns >= 15) + (rows % 15 >= 6)
    repaired = repair(problem, lopsided.astype(np.int32), FAST)
    assert keeps_the_rules(problem, repaired)
    assert cost(problem, repaired) <= 1.2 * cost(problem, lopsided)


def test_improving_brings_strays_back_to_full_leaves():
    problem, best = communities((2, 3), 8, (10, 1))
    start = best.copy()
    start[:6] = np.roll(start[:6], 1)
    assert (
        cost(problem, improve(problem, start, SearchOptions()))
        == cost(problem, best)
        < cost(problem, start)
    )


def test_an_interruption_tells_the_other_threads_to_stop():
    both_running, run = (
        threading.Barrier(2),
        Run(SearchOptions(threads=2), np.random.default_rng(0)),
    )

    def job(interrupted, run):
        both_running.wait()
        if interrupted:
            raise KeyboardInterrupt
        while not run.expired:
            pass

    with pytest.raises(KeyboardInterrupt):
        run.map(job, [True, False])
    assert run.expired
