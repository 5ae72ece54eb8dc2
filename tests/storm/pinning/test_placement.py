import random
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hgp_storm.pinning import place_on_cores
from hgp_storm.settings import Settings
from tests.storm.pinning.machines import core_of, loads, node, snapshot, topology, worker

BALANCED = Settings().changed("planning", ceiling=0.8, imbalance=0.1)
PACK = BALANCED.changed("planning", mode="pack")

either_mode = pytest.mark.parametrize("mode", [BALANCED, PACK], ids=["balanced", "pack"])


def place(workers, cpu, traffic, mode=BALANCED, **machine):
    return place_on_cores(snapshot([node(**machine)], topology(workers, cpu, traffic)), mode)["t"]


def chain(count, rate=100):
    return dict.fromkeys(pairwise(range(count)), rate)


def test_balanced_puts_hot_pairs_together_and_uses_every_core():
    pairs = {(0, 5): 900, (1, 3): 900, (2, 7): 900, (4, 6): 900}
    cores = core_of(place([worker(*range(8))], [0.1] * 8, chain(8, 10) | pairs))
    assert all(cores[a] == cores[b] for a, b in pairs)
    assert set(cores.values()) == {0, 1, 2, 3}


def test_pack_fills_cores_up_to_the_ceiling():
    cpu = [0.19] * 8
    layout = place([worker(*range(8))], cpu, chain(8), PACK)
    assert list(loads(layout, cpu).values()) == pytest.approx([0.76, 0.76])


@either_mode
@pytest.mark.parametrize("present", [{}, {"socket": 1, "cores": (0, 0, 1, 1, 2, 2)}])
def test_an_executor_above_the_ceiling_gets_a_core_to_itself(mode, present):
    cpu = [0.81, 0.0, 1.7, 0.1, 0.1, 0.1]
    cores = list(core_of(place([worker(*range(6), **present)], cpu, chain(6), mode)).values())
    assert cores.count(cores[0]) == cores.count(cores[2]) == 1


def test_one_large_executor_does_not_loosen_the_balance_of_the_others():
    cpu = [0.7, *[0.05] * 6]
    found = loads(place([worker(*range(7))], cpu, chain(7)), cpu)
    assert sorted(found.values()) == pytest.approx([0.1, 0.1, 0.1, 0.7])


@either_mode
def test_an_overloaded_socket_is_evened_out(mode):
    cpu = [0.85] * 3 + [0.25] * 20
    assert max(loads(place([worker(*range(23))], cpu, chain(23), mode), cpu).values()) <= 2


def test_topologies_share_a_sockets_cores():
    both = [topology([worker(0, 1, port=port)], [0.6, 0.6], {}, f"t{port}") for port in (1, 2)]
    layouts = place_on_cores(snapshot([node()], *both), BALANCED)
    assert sorted(layouts["t1"][0].cores + layouts["t2"][0].cores) == [0, 1, 2, 3]


def test_workers_that_talk_share_a_socket_if_it_has_room():
    workers, traffic = [worker(n) for n in range(4)], {(0, 1): 50, (0, 2): 900, (1, 3): 900}
    first, second, third, fourth = (
        w.socket for w in place(workers, [0.7] * 4, traffic, sockets=(2, 2))
    )
    assert first == third != second == fourth


def test_a_worker_changes_socket_only_if_that_pays():
    def sockets(stray_rate):
        workers = [worker(0, socket=1), worker(1, socket=1), worker(2, socket=3)]
        traffic = {(0, 1): 1000, (1, 2): stray_rate}
        return [w.socket for w in place(workers, [0.1] * 3, traffic, sockets=(2, 2))]

    assert sockets(20) == [1, 1, 3]
    assert sockets(900) == [1, 1, 1]


@pytest.mark.parametrize(
    ("costs", "gathered"),
    [
        ({}, False),
        ({"socket": 50}, True),
        ({"core": 0.1}, True),
        ({"socket": 50, "core": 5}, False),
    ],
)
def test_a_change_of_socket_must_pay_for_what_it_costs_on_the_cores(costs, gathered):
    """Three pairs fit on the two cores of one socket only if one pair is parted."""
    workers = [
        worker(0, 1, 2, 3, socket=1, cores=(0, 0, 1, 1)),
        worker(4, 5, socket=3, cores=(100, 100)),
    ]
    traffic = {(0, 1): 1000, (2, 3): 1000, (4, 5): 1000, (3, 4): 100}
    layout = place(workers, [0.23] * 6, traffic, PACK.changed("costs", **costs), sockets=(2, 2))
    assert (layout[0].socket == layout[1].socket) is gathered
    assert gathered or layout == tuple(workers)


def test_a_numa_zone_decides_the_socket():
    workers = [worker(0, on="n1-numa-1", socket=1, cores=(0,)), worker(1, on="n1-numa-0")]
    layout = place(workers, [0.1] * 2, {(0, 1): 900}, sockets=(1, 1), zones=True)
    assert [(w.socket, w.cores) for w in layout] == [(3, (100,)), (1, (0,))]


def test_a_node_without_an_agent_has_no_sockets_or_cores():
    assert place([worker(0, socket=1, cores=(0,))], [0.1], {}, sockets=()) == (worker(0),)


def test_a_core_that_is_gone_is_replaced_and_the_unmeasured_rest_stays():
    layout = place([worker(0, 1, 2, socket=1, cores=(0, 0, 9))], [0] * 3, None, sockets=(2,))
    assert layout[0].cores == (0, 0, 1)


@either_mode
def test_noise_moves_nothing(mode):
    noise = random.Random(1)
    cpu = [noise.uniform(0.02, 0.2) for _ in range(40)]
    traffic = {pair: noise.uniform(50, 500) for pair in chain(40)}
    layout = place(
        [worker(*range(n, n + 10)) for n in range(0, 40, 10)], cpu, traffic, mode, sockets=(4, 4)
    )
    for _ in range(20):
        shaken = {pair: rate * noise.uniform(0.9, 1.1) for pair, rate in traffic.items()}
        wavering = [cores * noise.uniform(0.95, 1.05) for cores in cpu]
        assert place(layout, wavering, shaken, mode, sockets=(4, 4)) == layout


@either_mode
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    sockets=st.lists(st.integers(1, 4), min_size=1, max_size=3),
    sizes=st.lists(st.integers(1, 5), min_size=1, max_size=4),
    seed=st.integers(0, 999),
)
def test_every_executor_gets_a_core_of_its_workers_socket(mode, sockets, sizes, seed):
    chance, total = random.Random(seed), sum(sizes)
    workers = [
        worker(
            *range(sum(sizes[:n]), sum(sizes[: n + 1])),
            socket=chance.choice([None, 1, 3, 99]),
            cores=chance.choice([None, tuple(chance.choices([0, 1, 100, 999], k=size))]),
        )
        for n, size in enumerate(sizes)
    ]
    cpu = chance.choices([0, 0.05, 0.3, 0.9, 2.5], k=total)
    traffic = {(chance.randrange(total), chance.randrange(total)): 10.0 * n for n in range(total)}
    cores = {s.id: {core.id for core in s.cores} for s in node(sockets=sockets).hardware.sockets}
    layout = place(workers, cpu, traffic, mode, sockets=sockets)
    assert [(w.slot, w.executors) for w in layout] == [(w.slot, w.executors) for w in workers]
    assert all(set(w.cores) <= cores[w.socket] for w in layout)


def test_workers_that_do_not_talk_are_spread_over_the_sockets():
    layout = place([worker(n) for n in range(4)], [0.1] * 4, {(0, 1): 9, (2, 3): 9}, sockets=(4, 4))
    first, second, third, fourth = (w.socket for w in layout)
    assert first == second != third == fourth
