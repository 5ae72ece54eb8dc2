"""Moves, as they happen and afterwards."""

import sys
from collections.abc import Sequence
from typing import Any

from hgp_cli.terminal import percent, print_json, print_table, say, when
from hgp_storm.model import Move, Outcome
from hgp_storm.moving.narration import narrate, result


def tell(move: Move) -> None:
    say(f"{move.topology_name}: {narrate(move)}", err=True)


def move_as_json(move: Move) -> dict[str, Any]:
    return {
        **move.model_dump(mode="json"),
        "restarts": move.restarts,
        "pause_secs": move.pause_secs,
    }


def conclude(moves: Sequence[Move], as_json: bool, *, undoing: bool = False) -> None:
    """Exit with 1 unless each move did what was asked."""
    if as_json:
        print_json({"moves": [move_as_json(move) for move in moves]})
    for move in moves:
        if move.outcome is not Outcome.MOVED or bool(move.undoes) != undoing:
            why = move.reason if move.undoes and not undoing else move.detail
            say(f"Error: {move.topology_name}: {result(move)}: {why}", err=True)
            sys.exit(1)


def print_history(moves: Sequence[Move]) -> None:
    print_table(
        ["Started", "Topology", "Result", "Why", "Restarts", "Pause", "Predicted", "Measured"],
        (
            [
                when(move.started_at),
                move.topology_name,
                f"{result(move)}: {move.detail}",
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
