from hgp_storm.agent.saturation import CpuMeter, SaturationGuard
from hgp_storm.agent.targets import PinTarget
from hgp_storm.model import Worker
from hgp_storm.settings import AgentSettings

CORE, NEIGHBOUR, SOCKET = frozenset({0, 4}), frozenset({1, 5}), frozenset({0, 1, 4, 5})


def targets(*cores):
    worker = Worker(supervisor="s1", port=6700, executors=tuple(range(len(cores))))
    return [PinTarget("t-1", worker, SOCKET, dict(enumerate(cores)))]


def busy(cpus):
    return {cpu: 1.0 if cpu in cpus else 0.3 for cpu in range(8)}


def seconds_widened(load_at, mask=CORE, seconds=60):
    guard, plan = SaturationGuard(AgentSettings(widen_secs=10)), targets(CORE, NEIGHBOUR)
    return [now for now in range(seconds) if mask in guard.widened(plan, busy(load_at(now)), now)]


def test_a_saturated_core_is_widened_for_a_while_and_alone():
    def load_at(now):
        return CORE if now <= 5 else ()

    assert seconds_widened(load_at) == list(range(3, 13))
    assert seconds_widened(load_at, NEIGHBOUR) == seconds_widened(load_at, SOCKET) == []


def test_short_bursts_and_one_busy_hyperthread_are_no_saturation():
    assert seconds_widened(lambda now: CORE if now % 3 else ()) == []
    assert seconds_widened(lambda now: {0}) == []


def test_each_relapse_doubles_the_while():
    assert seconds_widened(lambda now: CORE) == [*range(3, 13), *range(15, 35), *range(37, 60)]


def test_a_saturated_socket_is_widened_too():
    assert seconds_widened(lambda now: SOCKET, SOCKET)[0] == 3


def test_with_no_idle_cpu_to_go_to_it_waits_longer():
    assert seconds_widened(lambda now: range(8))[0] == 30


def test_a_new_plan_for_the_core_is_tried_at_once():
    guard = SaturationGuard(AgentSettings())
    assert [guard.widened(targets(CORE, CORE), busy(CORE), now) for now in (0, 3)] == [
        set(),
        {CORE},
    ]
    assert guard.widened(targets(CORE, NEIGHBOUR), busy(CORE), 4) == set()


def test_waiting_for_a_disk_is_idle_and_stolen_time_is_busy(tmp_path):
    path = tmp_path / "stat"
    path.write_text("cpu  9 9 9 9 9\ncpu0 0 0 0 0 0 0 0 0 0 0\ncpu3 5 0 0 5 0 0 0 0 0 0\nintr 7\n")
    meter = CpuMeter(path)
    path.write_text("cpu0 30 0 10 20 30 0 0 10 30 0\ncpu3 5 0 0 5 0 0 0 0 0 0\ncpu4 1 0 0 1 0\n")
    assert meter.busy_shares() == {0: 0.5}
