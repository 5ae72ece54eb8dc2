from hgp_storm.pinning import core_plans_due
from hgp_storm.settings import Settings
from hgp_storm.store import CorePlan
from tests.storm.pinning.machines import core_of, node, snapshot, topology, worker

SETTINGS = Settings().changed("agent", cooldown_secs=60)
PAIRS = {(0, 1): 500, (2, 3): 500}
GOOD = worker(0, 1, 2, 3, socket=1, cores=(0, 0, 1, 1))
BAD = worker(0, 1, 2, 3, socket=1, cores=(0, 1, 0, 1))
RUNNING = worker(0, 1, 2, 3)


def due(running, published, now, nodes=None, **options):
    observed = topology(running, [0.1] * 6, PAIRS, **options)
    plans = {"t": CorePlan(topology_id="t", planned_at=0, workers=published)} if published else {}
    return core_plans_due(snapshot(nodes or [node(sockets=(2,))], observed), plans, SETTINGS, now)


def test_a_first_plan_is_due_at_once_for_a_managed_topology_only():
    (plan,) = due([RUNNING], [], now=5)
    cores = core_of(plan.workers)
    assert (plan.topology_id, plan.planned_at) == ("t", 5)
    assert cores[0] == cores[1] != cores[2] == cores[3]
    assert due([RUNNING], [], now=5, managed=False) == []


def test_a_gain_waits_for_the_cool_down_and_nothing_else_is_due():
    assert due([RUNNING], [BAD], now=59) == []
    assert len(due([RUNNING], [BAD], now=60)) == 1
    assert due([RUNNING], [GOOD], now=9999) == []


def test_a_new_worker_is_placed_in_the_cool_down_and_the_others_stay():
    (plan,) = due([RUNNING, worker(4, 5)], [BAD], now=1)
    assert plan.workers[0] == BAD
    assert sorted(plan.workers[1].cores) == [0, 1]


def test_a_worker_keeps_its_cores_on_another_port():
    (plan,) = due([worker(0, 1, 2, 3, port=7000)], [BAD], now=1)
    assert plan.workers == (BAD.model_copy(update={"port": 7000}),)


def test_the_plan_outlasts_the_absence_of_a_worker_or_of_its_agent():
    newcomer = worker(4, 5, on="n2")
    for running, sockets in (([newcomer], (2,)), ([RUNNING, newcomer], ())):
        (plan,) = due(running, [GOOD], now=99, nodes=[node(sockets=sockets), node("n2")])
        assert GOOD in plan.workers
    assert due([RUNNING], [GOOD], now=99, nodes=[node(sockets=())]) == []
