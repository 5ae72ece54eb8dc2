"""Changes of steering, as they happen and afterwards."""

from collections.abc import Sequence

from hgp_cli.terminal import percent, print_table, say, when
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.moving.narration import narrate_steering, steering_result


class SteeringLog:
    """A listener that tells each change, and keeps the latest state of each."""

    def __init__(self) -> None:
        self._changes: dict[str, SteeringChange] = {}

    def __call__(self, change: SteeringChange) -> None:
        self._changes[change.id] = change
        say(f"{change.topology_name}: {narrate_steering(change)}", err=True)

    @property
    def changes(self) -> list[SteeringChange]:
        return list(self._changes.values())


def print_steering_history(changes: Sequence[SteeringChange]) -> None:
    print_table(
        ["Started", "Topology", "Steering", "Why", "Predicted", "Measured"],
        (
            [
                when(change.started_at),
                change.topology_name,
                steering_result(change),
                change.reason,
                percent(change.predicted_gain),
                percent(change.measured_gain),
            ]
            for change in changes
        ),
        text_columns=4,
    )
