import pytest
from hypothesis import given
from hypothesis import strategies as st

from hgp_core import HgpError
from hgp_storm.calibration.costs import crossing_cpu_ns, derive_costs
from hgp_storm.calibration.result import conclude
from hgp_storm.calibration.routes import ROUTES, find_probe_slots
from hgp_storm.calibration.timings import cpu_ns_per_tuple
from hgp_storm.settings import Costs
from hgp_storm.store import ClusterState, ExecutorSample, Sample
from hgp_storm.store.documents import Sent, SupervisorState
from tests.storm.pinning.machines import node

SINKS = {1: "same_core", 2: "core", 3: "worker"}


def test_costs_are_the_cpu_beyond_the_same_core_in_units_that_keep_the_worker():
    costs, notes = derive_costs(
        {"same_core": 200, "core": 300, "worker": 1200, "node": 4200}, Costs()
    )
    assert costs == Costs(core=2, worker=20, socket=25, node=80, rack=160)
    assert notes == []


def test_a_level_that_measures_below_a_lower_one_is_raised_and_named():
    costs, notes = derive_costs(
        {"same_core": 200, "core": 150, "worker": 1200, "node": 1100}, Costs()
    )
    assert costs == Costs(core=0, worker=20, socket=20, node=20, rack=40)
    assert [note.split()[0] for note in notes] == ["core", "node"]


def test_without_pinning_the_same_worker_is_the_base():
    costs, _ = derive_costs({"core": 300, "worker": 1300, "node": 3300}, Costs())
    assert (costs.core, costs.node) == (1, 60)


def test_one_worker_alone_changes_nothing():
    present = Costs(core=3)
    assert derive_costs({"same_core": 200, "core": 300}, present)[0] == present


@given(
    st.dictionaries(st.sampled_from(ROUTES), st.integers(0, 10**7).map(lambda n: n / 10)),
    st.lists(st.integers(0, 999), min_size=5, max_size=5).map(sorted),
)
def test_whatever_was_measured_the_costs_never_grow_downward(cpu_ns, rising):
    present = Costs(**dict(zip(("core", "worker", "socket", "node", "rack"), rising, strict=True)))
    found = list(derive_costs(cpu_ns, present)[0].model_dump().values())
    assert found == sorted(found, reverse=True)


def samples(pinned=(1, 2)):
    """Two workers over three rounds. They idle at 5% of a core, and one interval meets a pause."""
    sending, receiving = {1: 200, 2: 300, 3: 900}, 600
    counts, near_ns, far_ns = dict.fromkeys(SINKS, 0), 0, 0
    for step, tasks in enumerate(3 * [(), (), (1,), (1, 2), (2,), (3,), (3,)]):
        counts |= {task: counts[task] + 10**5 for task in tasks}
        near_ns += 25 * 10**6 + 10**5 * sum(sending[task] for task in tasks) + 10**9 * (step == 9)
        far_ns += 25 * 10**6 + 10**5 * receiving * (3 in tasks)
        sent = [Sent(stream=SINKS[t], tasks=[t], counts=[n]) for t, n in counts.items() if n]
        sinks = [
            ExecutorSample(first_task=t, executed=counts[t], emitted=t in pinned) for t in SINKS
        ]
        near = [*sinks[:2], ExecutorSample(first_task=4, sent=sent)]
        for port, cpu_ns, executors in ((1, near_ns, near), (2, far_ns, sinks[2:])):
            yield Sample(
                topology_id="p",
                supervisor="s",
                pid=port,
                started_ms=0,
                port=port,
                report_secs=0.5,
                uptime_ms=500 * step,
                process_cpu_ns=cpu_ns,
                executors=executors,
            )


def test_a_tuples_cpu_is_that_of_both_ends_less_idling_and_outliers():
    assert cpu_ns_per_tuple(samples(), SINKS) == {"same_core": 200, "core": 300, "worker": 1500}


def cluster(**racks_and_slots):
    supervisors = [
        SupervisorState(
            id=host, host=host, rack=rack, ports=range(slots), cpu_percent=1, memory_mb=1
        )
        for host, (rack, slots) in racks_and_slots.items()
    ]
    header = {"nimbus": "n", "storm_version": "2.8.3", "time_ms": 0, "round_secs": 1}
    return ClusterState(**header, supervisors=supervisors, topologies=())


def test_a_route_whose_sink_could_not_pin_itself_counts_as_unmeasured():
    found = conclude(
        find_probe_slots(cluster(a=("r", 2)), {}), list(samples(pinned=[1])), SINKS, 9, Costs()
    )
    assert found.cpu_ns.keys() == {"same_core", "worker"}
    assert found.unmeasured.keys() == {"core", "socket", "node", "rack"}
    assert "could not pin" in found.unmeasured["core"]


def test_the_probe_reaches_as_far_as_the_slots_allow_within_its_rack():
    state = cluster(a=("east", 1), b=("west", 3), c=("west", 1))
    probe_slots = find_probe_slots(state, {"b": node("b", sockets=(2, 2)).hardware})
    assert probe_slots.slots == {
        "same_core": ("b", 0),
        "core": ("b", 0),
        "worker": ("b", 1),
        "socket": ("b", 2),
        "node": ("c", 0),
    }
    assert find_probe_slots(cluster(a=("r", 1)), {}).unreachable.keys() == {
        "worker",
        "socket",
        "node",
    }
    with pytest.raises(HgpError, match="needs a free slot"):
        find_probe_slots(cluster(a=("r", 0)), {})


def test_a_crossing_takes_what_a_tuple_costs_beyond_one_that_stays():
    assert crossing_cpu_ns({"same_core": 700, "worker": 3000, "node": 4200}) == 3500
    assert crossing_cpu_ns({"core": 700, "worker": 3000}) == 2300
    assert crossing_cpu_ns({"same_core": 700}) is None
