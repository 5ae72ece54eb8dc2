"""Where Storm's shuffles look for receivers."""

from hgp_storm.model.conf import WIDEN_ABOVE, is_load_aware
from hgp_storm.model.topology import Stream, Topology

SCOPES = "worker", "supervisor", "storm_rack"
_STORMS_WIDEN_ABOVE = 0.8


def shuffle_scopes(topology: Topology, stream: Stream) -> tuple[str, ...] | None:
    """Those that the stream tries before all receivers. None if no layout changes its route."""
    own_worker = SCOPES[:1] if stream.grouping == "local_or_shuffle" else None
    if stream.grouping not in ("shuffle", "local_or_shuffle") or not is_load_aware(topology):
        return own_worker
    # Only an executor's first task reports its load. The others count as full.
    receivers = [e for e in topology.executors if e.component == stream.target]
    tasks = sum(e.last_task - e.first_task + 1 for e in receivers)
    bound = topology.conf.get(WIDEN_ABOVE)
    bound = bound if isinstance(bound, int | float) else _STORMS_WIDEN_ABOVE
    widens = tasks - len(receivers) >= bound * tasks - 1e-9
    return (own_worker or ()) if widens else SCOPES
