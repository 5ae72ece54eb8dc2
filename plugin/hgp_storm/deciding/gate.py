"""The one gate through which every move that pays must pass, in a dry run too."""

from typing import NamedTuple

from hgp_storm.deciding.past_moves import PastMoves
from hgp_storm.deciding.wording import duration, setbacks
from hgp_storm.model import Authority, Move, Proposal, Reason
from hgp_storm.settings import DecidingSettings
from hgp_storm.settings.quiet_hours import period_at
from hgp_storm.wording import plural


class Refusal(NamedTuple):
    reason: Reason
    because: str


class Gate:
    """It serves one round, and lets one move through."""

    def __init__(
        self,
        settings: DecidingSettings,
        *,
        now: float,
        paused: bool,
        moving: Move | None,
        authority: Authority,
    ) -> None:
        self._settings, self._now = settings, now
        self._paused, self._authority = paused, authority
        self._busy = f"{moving.topology_name} is being moved" if moving else None

    def ask(self, proposal: Proposal, past: PastMoves, seen: int, needed: int) -> Refusal | None:
        """None grants the move. Its gain has been `seen` for so many windows."""
        if self._paused:
            return Refusal(Reason.PAUSED, "the daemon is paused")
        if seen < needed:
            because = f"that has held for only {seen} of the {plural(needed, 'window')} needed"
            return Refusal(Reason.GAIN_NOT_LASTING, because)
        if self._authority == "on-rebalance":
            # The budgets below are for restarts that hgp causes.
            return Refusal(Reason.AWAITING_REBALANCE, "it waits for its owner's next rebalance")
        if refusal := self._over_budget(proposal, past):
            return refusal
        self._busy = f"{proposal.topology_name} goes first"
        if self._authority == "dry-run":
            return Refusal(Reason.DRY_RUN, "this is a dry run")
        return None

    def _over_budget(self, proposal: Proposal, past: PastMoves) -> Refusal | None:
        settings = self._settings
        if len(proposal.stopped) > settings.max_restarts:
            because = f"deciding.max_restarts is {settings.max_restarts}"
            return Refusal(Reason.TOO_MANY_RESTARTS, because)
        cooled_at = past.cooled_at(settings)
        if cooled_at is not None and cooled_at > self._now:
            failures = past.failures()
            after = f" after {setbacks(failures)}" if failures else ""
            left = duration(cooled_at - self._now)
            return Refusal(Reason.COOLING_DOWN, f"its cool-down{after} lasts another {left}")
        if period := period_at(self._now, settings.quiet_hours, settings.time_zone):
            because = f"these are quiet hours ({period}, {settings.time_zone})"
            return Refusal(Reason.QUIET_HOURS, because)
        return Refusal(Reason.ANOTHER_MOVE, self._busy) if self._busy else None
