"""The CPU that a worker may use where its supervisor runs it in a control group or a container."""

import math
from typing import NamedTuple

import numpy as np

from hgp_core import InputError
from hgp_storm.model.conf import CPU_CAP, is_false, is_true
from hgp_storm.model.topology import CPU_REQUEST
from hgp_storm.planning.arrays import Floats, sum_by
from hgp_storm.planning.needs import requested
from hgp_storm.planning.topology_model import TopologyModel


class CpuCap(NamedTuple):
    """A worker's executors may use the sum of their `cores`, or `least_cores` if that is more."""

    cores: Floats
    least_cores: float


def planned_cpu_cap(model: TopologyModel) -> CpuCap | None:
    """The part of Storm's cap that a plan may fill. Raises InputError for a bad key.

    That is `planning.ceiling` of it, less the share that the workers' other threads take. A
    topology that needs more may have its average and the usual imbalance, but no worker gets
    nearer to its cap than the tightest is now.
    """
    if (cap := _storms_cap(model)) is None:
        return None
    topology, planning, cpu = model.topology, model.settings.planning, model.modelled.cpu
    transport = (topology.measurement and topology.measurement.transport_cores) or 0.0
    share = planning.ceiling * cpu.sum() / max(cpu.sum() + transport, 1e-9)
    whole = max(cap.cores.sum(), cap.least_cores * max(topology.wanted_workers, 1))
    needed = (1 + planning.imbalance) * cpu.sum() / whole
    if model.complete:
        caps = np.maximum(sum_by(model.running.worker, cap.cores, 1), max(cap.least_cores, 1e-9))
        needed = min(needed, (sum_by(model.running.worker, cpu, 1) / caps).max() * (1 + 1e-6))
    share = float(max(share, needed))
    return CpuCap(cap.cores * share, cap.least_cores * share)


def _storms_cap(model: TopologyModel) -> CpuCap | None:
    given = model.topology.conf.get(CPU_CAP)
    if given is None or is_false(given):
        return None
    if is_true(given):
        need = requested(model.topology, CPU_REQUEST)
        known = need.own.any() or need.least_per_worker  # an older jar publishes no requests
        return CpuCap(need.own / 100, need.least_per_worker / 100) if known else None
    if not (isinstance(given, int | float) and 0 < given < math.inf):
        raise InputError(f"{CPU_CAP} must be true, false or a percentage of one core")
    return CpuCap(np.zeros(len(model.topology.executors)), given / 100)
