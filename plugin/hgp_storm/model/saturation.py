"""What limits a topology's traffic."""

from enum import StrEnum

from hgp_storm.model.record import Record


class Cause(StrEnum):
    EXECUTORS = "executors"
    """The component has too few."""

    HOT_KEY = "hot_key"
    NODE = "node"
    ACKERS = "ackers"
    MAX_SPOUT_PENDING = "max_spout_pending"


class Saturation(Record):
    headroom: float
    """At so many times the measured traffic."""

    component: str
    """For a node, the component that takes most of its CPU."""

    cause: Cause
    host: str | None = None
