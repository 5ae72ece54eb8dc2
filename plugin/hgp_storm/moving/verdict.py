"""Whether a topology is clearly worse off after its move."""

from hgp_storm.model import Health
from hgp_storm.settings import MovingSettings

# With fewer tuples than this to expect in a window, their absence proves nothing.
_TELLING_TUPLES = 20
_LATENCY_NOISE_MS = 20.0


def stall(before: Health, after: Health, seconds: float) -> str | None:
    busy = [bolt for bolt, rate in before.executed.items() if rate * seconds >= _TELLING_TUPLES]
    for bolt in busy:
        if bolt in after.stuck and bolt not in before.stuck:
            return f"{bolt} has tuples waiting and executes none"
    if before.throughput * seconds >= _TELLING_TUPLES and not after.throughput:
        return "its spouts emit nothing"
    return next((f"{bolt} executes nothing" for bolt in busy if not after.executed.get(bolt)), None)


def decline(before: Health, after: Health, seconds: float, limits: MovingSettings) -> str | None:
    rates = [("throughput", before.throughput, after.throughput)]
    rates += [
        (f"the rate of {bolt}", rate, after.executed.get(bolt, 0.0))
        for bolt, rate in before.executed.items()
        # A rare branch or a timer's output swings by itself.
        if rate >= before.throughput / 10
    ]
    for name, old, new in rates:
        if old * seconds >= _TELLING_TUPLES and new < old * (1 - limits.max_throughput_loss):
            return f"{name} fell from {old:,.0f} to {new:,.0f} tuples a second"
    if before.latency_ms is None or after.latency_ms is None:
        return None
    limit_ms = max(
        before.latency_ms * limits.max_latency_growth, before.latency_ms + _LATENCY_NOISE_MS
    )
    if after.latency_ms > limit_ms:
        return f"latency rose from {before.latency_ms:,.0f} to {after.latency_ms:,.0f} ms"
    return None
