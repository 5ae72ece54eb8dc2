"""A start, renewal or end of a topology's steering, as the history keeps it."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self

from hgp_storm.model.record import Document
from hgp_storm.model.topology import Health

_RETRY_SECS = 24 * 3600.0


class SteeringOutcome(StrEnum):
    STEERED = "steered"
    UNDONE = "undone"
    """It did harm, or a worker did not follow."""

    TURNED_OFF = "turned_off"
    OPTED_OUT = "opted_out"


class SteeringChange(Document):
    id: str
    """Also that of the order which it sends."""

    topology_id: str
    topology_name: str
    reason: str
    actor: str
    started_at: float

    predicted_gain: float | None = None
    measured_gain: float | None = None
    cost_before: float | None = None
    health_before: Health | None = None
    harmed_secs: tuple[float, ...] = ()
    """The length of each window that has shown harm."""

    outcome: SteeringOutcome | None = None
    """Absent until it is verified."""

    detail: str = ""

    @property
    def leaves_it_to_storm(self) -> bool:
        return self.outcome not in (None, SteeringOutcome.STEERED)

    def ended(self, outcome: SteeringOutcome, detail: str) -> Self:
        return self.model_copy(update={"outcome": outcome, "detail": detail})


def steering_bars(history: Iterable[SteeringChange], now: float) -> dict[str, str]:
    """By id, why only `hgp steer` may steer a topology. `history` has the oldest first."""
    bars = {}
    for key, change in {change.topology_id: change for change in history}.items():
        if change.outcome is SteeringOutcome.TURNED_OFF:
            bars[key] = "its steering was turned off by hand"
        elif change.outcome is SteeringOutcome.UNDONE and now - change.started_at < _RETRY_SECS:
            bars[key] = f"its steering was undone within the last day ({change.detail})"
    return bars
