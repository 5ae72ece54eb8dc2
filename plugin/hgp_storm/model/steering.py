"""Which ackers a topology's spouts use."""

from typing import Self

from pydantic import NonNegativeFloat, model_validator

from hgp_storm.model.record import Record

WORTH_STEERING = 0.05
"""A smaller gain is lost in the noise of one window."""


class AckShares(Record):
    """How some spout executors divide their tuple trees. Storm spreads what is left over."""

    executors: tuple[int, ...]
    ackers: tuple[int, ...]
    shares: tuple[NonNegativeFloat, ...]

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if len(self.ackers) != len(self.shares):
            raise ValueError("ackers and shares must have one length")
        return self


class Steering(Record):
    """The best shares for one layout."""

    spouts: tuple[AckShares, ...]
    gain: float
    """The share of the cost that they save, against Storm's random ackers."""

    gain_left: float
    """The same against the acks as they were measured, which may be steered already."""
