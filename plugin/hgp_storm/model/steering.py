"""Which ackers a topology's spouts use."""

from collections import defaultdict
from typing import Self

from pydantic import NonNegativeFloat, model_validator

from hgp_storm.model.record import Record

WORTH_STEERING = 0.05
"""A smaller gain is lost in the noise of one window."""

_SHARE_NOISE = 0.05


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

    @property
    def gain_won(self) -> float:
        """What the acks as they were measured save, against Storm's random ackers."""
        left = 1 - self.gain_left
        return max(1 - (1 - self.gain) / left, 0.0) if left else 0.0

    def differs_from(self, other: "Steering") -> bool:
        own, others = self._by_pair(), other._by_pair()
        return any(abs(own[pair] - others[pair]) > _SHARE_NOISE for pair in {*own, *others})

    def _by_pair(self) -> defaultdict[tuple[int, int], float]:
        shares: defaultdict[tuple[int, int], float] = defaultdict(float)
        for group in self.spouts:
            for acker, share in zip(group.ackers, group.shares, strict=True):
                shares.update({(executor, acker): share for executor in group.executors})
        return shares
