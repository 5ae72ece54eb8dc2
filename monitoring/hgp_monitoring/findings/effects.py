"""What carrying out a proposal would win and cost, in short phrases."""

from collections.abc import Iterator
from typing import NamedTuple

from hgp_storm.model import Proposal
from hgp_storm.wording import plural

_LEAST_CORES = 0.005
_LEAST_SHARE_CHANGE = 0.05
_LEAST_HEADROOM_CHANGE = 0.05
_AMPLE_HEADROOM = 10.0
"""Above it, a change is neither a win nor a cost."""


class Effect(NamedTuple):
    is_win: bool
    phrase: str


def gain_of(proposal: Proposal) -> float | None:
    """Of the move. There is no share of a cost that is unknown or zero."""
    if not (proposal.now and proposal.planned):
        return None
    from_nothing = not proposal.now.cost and proposal.planned.cost
    return None if from_nothing else proposal.stated_gain


def effects(proposal: Proposal) -> Iterator[Effect]:
    benefit, saved = proposal.benefit, proposal.cores_saved
    if benefit and benefit.relief >= _LEAST_CORES:
        yield Effect(True, f"{_cores(benefit.relief)} off overloaded hosts")
    yield from _on_cost(proposal)
    if saved and abs(saved) >= _LEAST_CORES:
        yield Effect(saved > 0, f"{_cores(abs(saved))} {'saved' if saved > 0 else 'more'}")
    yield from _on_headroom(proposal)
    yield from _on_locality(proposal)
    if proposal.moves:
        yield from _of_restarts(proposal)
    yield from _on_spread(proposal)


def _on_cost(proposal: Proposal) -> Iterator[Effect]:
    if proposal.steers:
        yield Effect(True, f"{proposal.steering_gain:.0%} lower cost by steering")
    if not (proposal.moves and proposal.planned):
        return
    if (gain := gain_of(proposal)) is None:
        if cost := proposal.planned.cost:
            start = "rises from 0 to" if proposal.now else "becomes"
            yield Effect(False, f"The cost {start} {cost:,.0f}")
    elif round(gain, 2):
        phrase = f"{abs(gain):.0%} {'lower' if gain > 0 else 'higher'} cost"
        phrase = f"Then {phrase} by moving" if proposal.steers else phrase
        yield Effect(gain > 0, phrase + " at its peak" * (proposal.peak_at is not None))


def _of_restarts(proposal: Proposal) -> Iterator[Effect]:
    if stopped := len(proposal.stopped):
        restart = "restarts" if stopped == 1 else "restart"
        yield Effect(False, f"{stopped} of {plural(len(proposal.before), 'worker')} {restart}")
    if secs := proposal.expected_pause_secs:
        yield Effect(False, f"A pause of about {secs:.0f} s")
    if keyed := proposal.keyed_restarts:
        yield Effect(False, f"Any state in memory is lost: {', '.join(keyed)}")


def _on_headroom(proposal: Proposal) -> Iterator[Effect]:
    if not (proposal.saturation_now and proposal.saturation_planned):
        return
    now, planned = proposal.saturation_now.headroom, proposal.saturation_planned.headroom
    matters = min(now, planned) < _AMPLE_HEADROOM and times(now) != times(planned)
    if matters and abs(planned - now) > _LEAST_HEADROOM_CHANGE * now:
        yield Effect(planned > now, f"Headroom {times(now)} → {times(planned)}")


def _on_locality(proposal: Proposal) -> Iterator[Effect]:
    if proposal.moves and proposal.now and proposal.planned:
        now, planned = proposal.now.leaving_share, proposal.planned.leaving_share
        if abs(planned - now) >= _LEAST_SHARE_CHANGE:
            yield Effect(planned < now, f"Tuples between workers {now:.0%} → {planned:.0%}")


def _on_spread(proposal: Proposal) -> Iterator[Effect]:
    before, after = proposal.exposure_before, proposal.exposure_after
    if not (before and after and proposal.now):
        return
    for where, now, planned in (
        ("on one host", before.node, after.node),
        ("in one rack", before.rack, after.rack),
    ):
        if round(now, 2) != round(planned, 2):
            phrase = f"Workers {where} {now:.0%} → {planned:.0%}"
            yield Effect(planned < now, phrase)


def times(headroom: float) -> str:
    return f"{headroom:,.{1 if headroom < 10 else 0}f}×"


def _cores(cores: float) -> str:
    return f"{cores:.{2 if cores < 10 else 1}f} cores"
