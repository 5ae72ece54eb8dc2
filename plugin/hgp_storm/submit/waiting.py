"""Waiting for a topology's workers."""

import time

from hgp_storm.errors import NimbusError
from hgp_storm.model import is_system
from hgp_storm.nimbus import Nimbus, TopologyInfo


def wait_until_running(nimbus: Nimbus, topology_id: str, timeout_secs: float = 180) -> TopologyInfo:
    """Return once every executor has reported, and a spout has emitted a tuple."""
    deadline = time.monotonic() + timeout_secs
    while lacking := _what_lacks(info := nimbus.info(topology_id)):
        if time.monotonic() > deadline:
            raise NimbusError(f"{info.name!r} is not running after {timeout_secs:g} s: {lacking}.")
        time.sleep(0.5)
    return info


def _what_lacks(info: TopologyInfo) -> str | None:
    if not info.executors:
        return f"it has no workers ({info.sched_status or 'are any slots free?'})"
    for executor in info.executors:
        if executor.counts is None:
            return f"the worker at {executor.host}:{executor.port} has not reported; see its log"
    streams = (name for each in info.executors if each.counts for name in each.counts.emitted)
    if all(map(is_system, streams)):
        return "it has emitted nothing; see its workers' logs"
    return None
