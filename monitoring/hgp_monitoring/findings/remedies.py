"""What to do about a move that the daemon has not made."""

import shlex

from hgp_monitoring.findings.finding import command
from hgp_storm.model import Reason

_TO_LET_THE_DAEMON = {
    Reason.DRY_RUN: "Run the daemon with --apply",
    Reason.NOT_MANAGED: "Opt in with topology.hgp.managed",
    Reason.TOO_MANY_RESTARTS: "Raise deciding.max_restarts",
    Reason.GAIN_TOO_SMALL: "Lower deciding.min_gain or deciding.min_saving",
    Reason.LOW_HEADROOM: "Lower planning.ceiling, so that plans fill nodes less",
    Reason.GAIN_NOT_LASTING: "Wait to see whether the gain lasts",
    Reason.COOLING_DOWN: "Wait for the cool-down to end",
    Reason.QUIET_HOURS: "Wait for the quiet hours to end",
}
_ENDED_BY_WAITING = (
    Reason.GAIN_NOT_LASTING, Reason.COOLING_DOWN, Reason.QUIET_HOURS, Reason.ANOTHER_MOVE,
)  # fmt: skip


def remedy_for(reason: Reason | None, name: str, *, dry_run: bool) -> tuple[str, tuple[str, ...]]:
    """The advice, and its commands. A saved plan has no `reason`."""
    if dry_run and reason in _ENDED_BY_WAITING:
        reason = Reason.DRY_RUN
    by_hand = "hgp plan --out plan.json", f"hgp apply plan.json --topology {shlex.quote(name)}"
    if reason is None:
        return "Plan afresh, read the plan, and apply it:", by_hand
    if advice := _TO_LET_THE_DAEMON.get(reason):
        return f"{advice}, or plan and apply it:", by_hand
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
