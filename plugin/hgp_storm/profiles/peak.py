"""A quiet window, scaled up to the remembered peak."""

from typing import Any

from hgp_storm.model import Measurement, StreamFlow, Topology
from hgp_storm.profiles.expecting import ExpectedTraffic
from hgp_storm.profiles.learning import data_rate
from hgp_storm.profiles.pairs import MOST_PAIRS

# A window nearer to the peak than this is the better guide, since traffic also changes its paths.
_QUIET_BELOW = 2 / 3
# With less, a window tells nothing of how the tuples or the load divide among executors.
_TELLING_TUPLES = 100
_TELLING_CORES = 0.01


class PeakMeasurement(Measurement):
    """It is never stored."""

    window_cpu: dict[int, float]
    """As it was measured. Only this can make a node hot, since peaks need not coincide."""


def is_quiet(topology: Topology) -> bool:
    measured, peak = topology.measurement, topology.peak
    return bool(measured and peak and data_rate(measured) < _QUIET_BELOW * peak.data_rate)


def at_peak(topology: Topology) -> Topology:
    """Each stream and component gets the peak's total, divided as it was measured."""
    measured = topology.measurement
    if measured is None or not is_quiet(topology):
        return topology
    expected = ExpectedTraffic(topology, topology.peak)
    raised: dict[str, Any] = {"flows": _flows(measured, expected), "cpu": _cpu(measured, expected)}
    peak = PeakMeasurement.model_construct(**dict(measured) | raised, window_cpu=measured.cpu)
    return topology.model_copy(update={"measurement": peak})


def _flows(measured: Measurement, expected: ExpectedTraffic) -> tuple[StreamFlow, ...]:
    flows, pairs_left = {flow.stream: flow for flow in measured.flows}, MOST_PAIRS
    for stream in filter(expected.arrivals, expected.streams):
        rate = sum(flows[stream].rates) if stream in flows else 0.0
        if rate * measured.seconds < _TELLING_TUPLES and expected.pairs.count(stream) <= pairs_left:
            pairs_left -= expected.pairs.count(stream)
            flows[stream] = expected.flow(stream)
        elif rate:
            factor = expected.arrivals(stream) / rate
            rates = tuple(each * factor for each in flows[stream].rates)
            flows[stream] = flows[stream].model_copy(update={"rates": rates})
    return tuple(flows.values())


def _cpu(measured: Measurement, expected: ExpectedTraffic) -> dict[int, float]:
    cpu = {}
    for name, cores in expected.cpu().items():
        tasks = [executor.first_task for executor in expected.pairs.executors[name]]
        now = sum(measured.cpu[task] for task in tasks)
        for task in tasks:
            share = measured.cpu[task] / now if now >= _TELLING_CORES else 1 / len(tasks)
            cpu[task] = max(min(cores * share, 1.0), measured.cpu[task])
    return cpu
