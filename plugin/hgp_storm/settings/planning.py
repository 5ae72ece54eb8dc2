"""What makes one layout better than another, and when that is worth a move."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from hgp_storm.model import LEVELS, Level, Mode, StreamFlow
from hgp_storm.settings.quiet_hours import Periods, TimeZone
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
    seed: int = Field(0, ge=0, lt=2**64)
    effort: float = Field(1.0, gt=0, le=100)
    """Scales the length of the search."""

    for_peak: bool = True
    """Plan for the busiest window of the last week, where the measured one is much quieter."""

    ceiling: float = Field(0.8, gt=0, le=1)
    """The share of a core, or of a node's cores, that a plan may fill."""

    hot_margin: float = Field(0.1, ge=0, le=1)
    """How far past the ceiling a node must be to need relief. In between, nothing moves."""

    imbalance: NonNegativeFloat = 0.25
    """How far above the mean a worker's load may lie in `balanced` mode."""

    light_imbalance: NonNegativeFloat = 0.5
    """The same for a worker that stays under one core, and so can be no bottleneck."""

    least_load: float = Field(0.5, ge=0, le=1)
    """The share of the mean that a worker's load must reach in `balanced` mode."""

    max_node_share: float = Field(0.5, gt=0, le=1)
    """The most of a topology's workers on one node in `balanced` mode, rounded up."""

    max_worker_heap_mb: PositiveFloat = 8192.0
    ack_weight: float = Field(0.7, ge=0, le=10)
    heavy_tuple_bytes: PositiveFloat = 512.0
    """A tuple of twice this size counts twice. Smaller ones count once."""

    batch_wait_ms: PositiveFloat = 100.0
    """A tuple that waits this long for a full batch counts once more."""

    crossing_cpu_ns: PositiveFloat = 3000.0
    """What a tuple that leaves its worker takes outside the executors, when Storm is busy."""

    restart_price: float = Field(0.05, ge=0, le=1)
    """The share of a topology's cost that restarting all its workers is held to be worth."""

    def weight(self, flow: StreamFlow) -> float:
        """What one of the flow's tuples weighs, where a small data tuple weighs 1."""
        if flow.stream.carries_acks:
            return self.ack_weight
        return max(1.0, (flow.tuple_bytes or 0.0) / self.heavy_tuple_bytes)


class DecidingSettings(Section):
    min_gain: float = Field(0.1, ge=0, le=1)
    """The share of the cost that a move must save, beyond the price of its restarts."""

    min_saving: NonNegativeFloat = 200.0
    """The cost that it must save. At the default costs, ten tuples a second kept in a worker."""

    min_relief_cores: PositiveFloat = 0.1
    lasting_windows: int = Field(3, ge=1, le=30)
    cooldown_secs: NonNegativeFloat = 1800.0
    backoff_secs: NonNegativeFloat = 300.0
    """Added to the cool-down after a failed move, and doubled with each further one."""

    max_restarts: PositiveInt = 8
    quiet_hours: Periods = ()
    time_zone: TimeZone = "UTC"
