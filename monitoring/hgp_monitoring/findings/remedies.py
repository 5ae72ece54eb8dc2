"""What to do about a move that the daemon has not made."""

import shlex

from hgp_monitoring.findings.finding import command
from hgp_storm.model import Reason

_BEFORE_MOVING_BY_HAND = {
    None: "To plan it afresh and carry it out:",
    Reason.DRY_RUN: "Run the daemon with --apply, or do it once by hand:",
    Reason.NOT_MANAGED: "Set topology.hgp.managed: true in it, or do it once by hand:",
    Reason.TOO_MANY_RESTARTS: "Raise deciding.max_restarts, or do it by hand:",
    Reason.GAIN_TOO_SMALL: "Lower deciding.min_gain or deciding.min_saving, or do it by hand:",
    Reason.GAIN_NOT_LASTING: "Wait to see whether the gain lasts, or do it now:",
    Reason.COOLING_DOWN: "Wait for the cool-down to end, or do it now:",
    Reason.QUIET_HOURS: "Wait for the quiet hours to end, or do it now:",
}
_ENDED_BY_WAITING = (
    Reason.GAIN_NOT_LASTING, Reason.COOLING_DOWN, Reason.QUIET_HOURS, Reason.ANOTHER_MOVE,
)  # fmt: skip


def remedy_for(reason: Reason | None, name: str, *, dry_run: bool) -> tuple[str, tuple[str, ...]]:
    """The advice, and its commands. A saved plan has no `reason`."""
    if dry_run and reason in _ENDED_BY_WAITING:
        reason = Reason.DRY_RUN
    if advice := _BEFORE_MOVING_BY_HAND.get(reason):
        apply = f"hgp apply plan.json --topology {shlex.quote(name)}"
        return advice, ("hgp plan --out plan.json", apply)
    match reason:
        case Reason.PAUSED:
            return "Let the daemon move topologies again:", ("hgp resume",)
        case Reason.AWAITING_REBALANCE:
            return "Its next rebalance takes the new layout:", (command("storm rebalance", name),)
        case Reason.TRIED_BEFORE:
            return "See what went wrong that time:", (command("hgp history", name),)
        case Reason.ANOTHER_MOVE:
            return "Nothing to do: topologies are moved one at a time.", ()
        case Reason.STANDBY:
            return "The leader decides. To see what it has decided:", ("hgp status",)
        case Reason.LOWER_COST | Reason.RELIEVE_OVERLOAD | Reason.RESTORE_SPREAD:
            return "Nothing to do: the daemon is starting this move.", ()
    return "Check that hgp can see the topology:", ("hgp doctor",)
