"""Whether a topology is clearly worse off after its move, by its health before and after.

A rate may fall because less comes in, and latency may rise because the spouts work off what came
in during the pause. Neither is the layout's fault.
"""

from enum import Enum, auto
from typing import NamedTuple

from hgp_storm.model import Health
from hgp_storm.settings import MovingSettings

# With fewer tuples than this to expect in a window, their absence proves nothing.
_TELLING_TUPLES = 20
_LATENCY_NOISE_MS = 20.0
_RATE_NOISE = 0.1


class Verdict(Enum):
    KEEP = auto()
    UNKNOWN = auto()
    """Another window may tell."""

    TOO_EARLY = auto()
    """A later window is sure to tell."""

    CATCHING_UP = auto()
    SLOWER = auto()
    STALLED = auto()


HARM = Verdict.SLOWER, Verdict.STALLED


class Judgement(NamedTuple):
    verdict: Verdict
    note: str


def judge_flow(before: Health | None, after: Health, seconds: float, has_read: bool) -> Judgement:
    """`has_read`: no spout has been restarted without emitting a single tuple since."""
    if before is None:
        if after.throughput:
            return Judgement(Verdict.KEEP, f"{after.throughput:,.0f} tuples a second flow")
        return Judgement(Verdict.UNKNOWN, "no tuple flows, and none is known to have flowed before")
    for bolt in after.stuck:
        if bolt not in before.stuck and _tells(before.executed.get(bolt, 0), seconds):
            return Judgement(Verdict.STALLED, f"{bolt} has tuples waiting and executes none")
    idle = [bolt for bolt in _main_bolts(before, seconds) if not after.executed.get(bolt)]
    if after.throughput and idle:
        # A ShellBolt seems to execute for as long as its subprocess's pipe has room.
        verdict = Verdict.STALLED if after.saturated else Verdict.UNKNOWN
        return Judgement(verdict, f"no tuple reaches {idle[0]}")
    if after.throughput or not _tells(before.throughput, seconds):
        return Judgement(Verdict.KEEP, "tuples flow again")
    if after.saturated or not has_read:
        return Judgement(Verdict.STALLED, "its spouts emit nothing")
    return Judgement(Verdict.UNKNOWN, "its input has stopped")


def judge_load(
    before: Health, after: Health, seconds: float, limits: MovingSettings, *, paused: bool = True
) -> Judgement:
    """`paused`: the change has left a backlog at the source."""

    def fall(name: str, old: float, new: float) -> str | None:
        fell = _tells(old, seconds) and new < old * (1 - limits.max_throughput_loss)
        return f"{name} fell from {old:,.0f} to {new:,.0f} tuples a second" if fell else None

    overall = fall("throughput", before.throughput, after.throughput)
    if overall and after.saturated:
        return Judgement(Verdict.SLOWER, overall)
    for bolt in _main_bolts(before, seconds) if after.saturated else ():
        if own := fall(f"the rate of {bolt}", before.executed[bolt], after.executed.get(bolt, 0.0)):
            return Judgement(Verdict.SLOWER, own)
    if rise := _latency_rise(before, after, limits):
        if _catches_up(before, after, paused):
            return Judgement(Verdict.CATCHING_UP, "it still takes in more than before")
        return Judgement(Verdict.SLOWER, rise)
    if overall:
        return Judgement(Verdict.KEEP, f"it keeps up, but with less input: {overall}")
    return Judgement(Verdict.KEEP, "verified")


def gain_per_tuple(
    cost_before: float | None, before: Health | None, cost: float, after: Health
) -> float | None:
    """For each tuple from the spouts, so that a change of load is not taken for a gain."""
    if not (before and cost_before and before.throughput and after.throughput):
        return None
    return 1 - (cost / after.throughput) / (cost_before / before.throughput)


def _tells(rate: float, seconds: float) -> bool:
    return rate * seconds >= _TELLING_TUPLES


def _main_bolts(health: Health, seconds: float) -> list[str]:
    """A rare branch or a timer's output swings by itself."""
    rates = health.executed.items()
    return [b for b, rate in rates if _tells(rate, seconds) and rate >= health.throughput / 10]


def _latency_rise(before: Health, after: Health, limits: MovingSettings) -> str | None:
    old, new = before.latency_ms, after.latency_ms
    if old is None or new is None:
        return None
    if new <= max(old * limits.max_latency_growth, old + _LATENCY_NOISE_MS):
        return None
    return f"latency rose from {old:,.0f} to {new:,.0f} ms"


def _catches_up(before: Health, after: Health, paused: bool) -> bool:
    """With little headroom, a backlog hardly raises the rate, but it saturates the topology."""
    rise = 0 if paused and after.saturated else _RATE_NOISE
    return after.throughput >= before.throughput * (1 + rise)
