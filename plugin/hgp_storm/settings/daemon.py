"""The pace of rounds, and the patience of a move."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from hgp_storm.settings.connections import Address
from hgp_storm.settings.section import Section


class DaemonSettings(Section):
    window_secs: float = Field(120.0, ge=1)
    listen: Address = "127.0.0.1:9747"
    history_limit: int = Field(200, ge=10, le=5000)


class MovingSettings(Section):
    drain_timeout_secs: PositiveFloat = 60.0
    start_timeout_secs: PositiveFloat = 180.0
    """For the new workers to start, and for Nimbus or ZooKeeper to come back in mid-move."""

    flow_timeout_secs: PositiveFloat = 60.0
    """For harm to last before a rollback, a move to go unmeasured, and spouts to take shares."""

    warmup_secs: NonNegativeFloat = 120.0
    """After a move, the time in which fresh JVMs are not judged."""

    catch_up_timeout_secs: NonNegativeFloat = 600.0
    """For the spouts to work off what came in during the pause. Then the move is kept unjudged."""

    verify_secs: PositiveFloat = 60.0
    max_throughput_loss: float = Field(0.3, gt=0, le=1)
    max_latency_growth: float = Field(2.0, gt=1)
