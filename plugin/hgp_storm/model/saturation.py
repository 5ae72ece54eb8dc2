"""What limits a topology's traffic."""

from enum import StrEnum

from hgp_storm.model.record import Record

LOW_HEADROOM = 1.25
"""As in the alert HgpHeadroomLow."""


class Cause(StrEnum):
    EXECUTORS = "executors"
    """The component has too few."""

    HOT_KEY = "hot_key"
    GROUPING = "grouping"
    """A global or an all grouping sends one executor every tuple."""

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

    @property
    def sentence(self) -> str:
        """What saturates, and when."""
        what = _WHAT[self.cause].format(component=self.component, host=self.host)
        return f"{what} at {self.headroom:,.{1 if self.headroom < 10 else 0}f} times the traffic."

    @property
    def remedy(self) -> str:
        return _REMEDY[self.cause].format(component=self.component)


_WHAT = {
    Cause.EXECUTORS: "The executors of {component} are full",
    Cause.HOT_KEY: "A hot key fills one executor of {component}",
    Cause.GROUPING: "An executor of {component}, which gets every tuple, is full",
    Cause.NODE: "The node {host} is full",
    Cause.ACKERS: "The ackers are full",
    Cause.MAX_SPOUT_PENDING: "{component} is held back by topology.max.spout.pending",
}
_REMEDY = {
    Cause.EXECUTORS: "Give {component} more executors.",
    Cause.HOT_KEY: "More executors will not help: split the key, or aggregate before {component}.",
    Cause.GROUPING: "More executors will not help: change the grouping of {component}.",
    Cause.NODE: "Spread it over more nodes, or keep more of its tuples inside their workers.",
    Cause.ACKERS: "Raise topology.acker.executors, which takes a redeploy.",
    Cause.MAX_SPOUT_PENDING: "Raise topology.max.spout.pending.",
}
