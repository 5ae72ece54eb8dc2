"""The parts of a decision's sentence."""

import math
from collections.abc import Sequence

from hgp_storm.model import Benefit, Move, Outcome, Proposal, Reason
from hgp_storm.wording import plural


def offer(proposal: Proposal, benefit: Benefit, reason: Reason | None) -> str:
    """What the move would do, as the start of a sentence."""
    restarts = f"Restarting {len(proposal.stopped)} of {plural(len(proposal.before), 'worker')}"
    if reason is Reason.RESTORE_SPREAD:
        return f"{restarts} would restore the spread that a drain took"
    at_peak = "" if proposal.peak_at is None else " at its remembered peak"
    if reason is not Reason.RELIEVE_OVERLOAD:
        return f"{restarts} would lower the cost by {proposal.stated_gain:.0%}{at_peak}"
    cost = " at a higher cost" if benefit.saving < 0 else ""
    return f"{restarts} would take {benefit.relief:.1f} cores of overload off hot nodes{cost}"


def nothing_to_offer(proposal: Proposal) -> str:
    finding, because = _finding(proposal), proposal.stays_because
    return f"{finding}. {because.removesuffix('.')}" if because else finding


def _finding(proposal: Proposal) -> str:
    now = proposal.now
    if now and now.overload >= 0.05:
        past = f"Its nodes are {now.overload:.1f} cores past the ceiling"
        if proposal.relief_left_to:
            return f"{past}, but their relief is left to {', '.join(proposal.relief_left_to)}"
        return f"{past}, but no layout was found that is worth a restart"
    if now and not now.data_total:
        return "No tuples passed between its executors"
    if now and not now.cost:
        return "No tuple leaves its worker"
    none = "No layout was found that is worth a restart"
    return none if proposal.stays_because else f"{none}; `hgp plan` says what binds"


def setbacks(moves: Sequence[Move]) -> str:
    """A move that stood until someone took it back has not failed."""
    own_word = Outcome.ABANDONED, Outcome.FAILED
    kinds = {str(move.outcome) if move.outcome in own_word else "undone" for move in moves}
    return plural(len(moves), f"{' or '.join(sorted(kinds))} move")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
