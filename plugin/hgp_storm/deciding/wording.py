"""The parts of a decision's sentence."""

import math

from hgp_storm.model import Benefit, Proposal, Reason


def offer(proposal: Proposal, benefit: Benefit, reason: Reason | None) -> str:
    """What the move would do, as the start of a sentence."""
    restarts = f"Restarting {len(proposal.stopped)} of {plural(len(proposal.before), 'worker')}"
    if reason is not Reason.RELIEVE_OVERLOAD:
        return f"{restarts} would lower the cost by {benefit.gain:.0%}"
    cost = " at a higher cost" if benefit.saving < 0 else ""
    return f"{restarts} would take {benefit.relief:.1f} cores of overload off hot nodes{cost}"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
