"""What makes one layout better than another, and when that is worth a move."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from hgp_storm.model import LEVELS, Level, Mode
from hgp_storm.settings.section import Section


class Costs(Section):
    """What a tuple costs, by the highest level that it crosses."""

    rack: NonNegativeFloat = 100.0
    node: NonNegativeFloat = 50.0
    socket: NonNegativeFloat = 25.0
    worker: NonNegativeFloat = 20.0
    core: NonNegativeFloat = 1.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for above, below in pairwise(LEVELS):
            if self.of(below) > self.of(above):
                raise ValueError(
                    f"{below} ({self.of(below):g}) may not cost more than "
                    f"{above} ({self.of(above):g})"
                )
        return self

    def of(self, level: Level) -> float:
        return getattr(self, level)


class PlanningSettings(Section):
    mode: Mode = "balanced"
    engine: Literal["multilevel", "paper", "exact"] = "multilevel"
    seed: int = Field(0, ge=0)


class DecidingSettings(Section):
    cooldown_secs: NonNegativeFloat = 1800.0
    lasting_windows: PositiveInt = 3
