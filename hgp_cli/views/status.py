"""What hgp is doing on a cluster."""

from typing import Any

from hgp_cli.terminal import print_table, say, when
from hgp_cli.views.moves import move_as_json
from hgp_cli.views.plan import describe_levels
from hgp_storm.daemon.overview import Overview
from hgp_storm.model import Move, Step
from hgp_storm.moving.narration import narrate, narrate_steering


def status_as_json(overview: Overview) -> dict[str, Any]:
    return {
        "scheduler": {"nimbus": overview.nimbus, "age_secs": overview.scheduler_age_secs},
        "leader": overview.leader,
        "daemons": overview.daemons,
        "paused": overview.pause,
        "cordons": overview.cordons,
        "blacklisted": overview.blacklisted,
        "unreadable": [{"path": each.path, "cause": each.cause} for each in overview.unreadable],
        "move_lock": overview.move_lock,
        "moves": [move_as_json(move) for move in overview.moves],
        "steered": [
            {"topology_name": name, "predicted_gain": gain}
            for name, gain in overview.steering_gains.items()
        ],
        "steerings": list(overview.steerings.values()),
        "enforced_levels": overview.enforced_levels,
        "decisions": overview.decisions,
    }


def print_status(overview: Overview) -> None:
    say(f"Scheduler: on {overview.nimbus}, last round {overview.scheduler_age_secs:.0f} s ago")
    for daemon in overview.daemons:
        role = "leader" if daemon.actor == overview.leader else "standby"
        role = daemon.authority if daemon.authority == "dry-run" else f"{daemon.authority}, {role}"
        say(f"Daemon:    {daemon.actor} ({role}) at {daemon.listen}")
        if daemon.problem:
            say(f"           its last round failed: {daemon.problem}", "red")
    if not overview.daemons:
        say("Daemon:    none is running")
    if pause := overview.pause:
        why = f": {pause.reason}" if pause.reason else ""
        say(f"Paused:    since {when(pause.since)}, by {pause.actor}{why}", "yellow")
    for cordon in overview.cordons:
        say(f"Closed:    {cordon.host}, since {when(cordon.since)}, {cordon}", "yellow")
    for host in overview.blacklisted:
        say(f"Closed:    {host}, blacklisted by Storm", "yellow")
    _print_steering(overview)
    for move in overview.moves:
        _print_move(move, overview)
    say(describe_levels(overview.enforced_levels), "dim")
    if overview.decisions:
        say()
        rows = ([each.topology_name, each.reason, each.sentence] for each in overview.decisions)
        print_table(["Topology", "Decision", "Why"], rows, text_columns=3)
    elif overview.daemons:
        say("No decisions: a daemon makes them after each window, for the topologies that run.")


def _print_steering(overview: Overview) -> None:
    for name in sorted(overview.steering_gains.keys() | overview.steerings.keys()):
        change, gain = overview.steerings.get(name), overview.steering_gains.get(name)
        if gain is None:
            say(f"Unsteered: the acks of {name}", "yellow")
        else:
            say(f"Steered:   the acks of {name}, for a predicted gain of {gain:.0%}")
        if change:
            say(f"           {when(change.started_at)}: {narrate_steering(change)}", "dim")


def _print_move(move: Move, overview: Overview) -> None:
    paused = " is paused" if move.holds_pause else ""
    say(
        f"Move:      {move.topology_name}{paused}, at step {move.step} "
        f"since {when(move.step_started_at)}: {narrate(move)}",
        "yellow",
    )
    if overview.move_lock is None and move.step is not Step.VERIFY:
        say(
            f"           {move.actor} left it unfinished. The leading daemon finishes or undoes "
            f"it, and so does `hgp resume`.{_deadline(move)}",
            "red",
        )


def _deadline(move: Move) -> str:
    if not (move.holds_pause and move.resume_after_secs):
        return ""
    return f" Else Nimbus resumes it at {when(move.step_started_at + move.resume_after_secs)}."
