"""Moves, as they happen and afterwards."""

from collections.abc import Sequence
from typing import Any

from hgp_cli.terminal import inert, percent, print_json, print_table, say, when
from hgp_core import HgpError
from hgp_storm.model import Move
from hgp_storm.moving.narration import account, narrate, result


def tell(move: Move) -> None:
    say(f"{move.topology_name}: {narrate(move)}", err=True)


def move_as_json(move: Move) -> dict[str, Any]:
    return {
        **move.model_dump(mode="json"),
        "restarts": move.restarts,
        "pause_secs": move.pause_secs,
    }


def conclude(moves: Sequence[Move], as_json: bool, *, undoing: bool = False, **fields: Any) -> None:
    if as_json:
        print_json({"moves": [move_as_json(move) for move in moves], **fields})
    for move in moves:
        require_success(move, undoing=undoing)


def require_success(move: Move, *, undoing: bool = False) -> None:
    """A move that went wrong ends as its rollback, whose success is not what was asked for."""
    was_taken_back = move.undoes is not None and not undoing
    if was_taken_back or not move.succeeded:
        why = move.reason if was_taken_back else move.detail
        raise HgpError(inert(f"{move.topology_name}: {result(move)}: {why}"))


def print_history(moves: Sequence[Move]) -> None:
    print_table(
        ["Started", "Topology", "Result", "Why", "Restarts", "Pause", "Predicted", "Measured"],
        (
            [
                when(move.started_at),
                move.topology_name,
                f"{result(move)}: {account(move)}",
                move.reason,
                str(move.restarts),
                "–" if move.pause_secs is None else f"{move.pause_secs:.1f} s",
                percent(move.predicted_gain),
                percent(move.measured_gain),
            ]
            for move in moves
        ),
        text_columns=4,
    )
