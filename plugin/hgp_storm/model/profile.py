"""What hgp remembers of a topology by its name. It suits any parallelism."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt

from hgp_storm.model.record import Document, Record
from hgp_storm.model.steering import Steering

MOST_STREAMS = 400
MOST_COMPONENTS = 200
MOST_STEERED_EXECUTORS = 1000
PEAK_DAYS = 7

StreamKey = tuple[str, str, str]
"""A stream's source, name and target."""

_Figure = Annotated[float, Field(ge=0, le=1e15)]
_Time = Annotated[float, Field(ge=0, le=1e11)]


class StreamSummary(Record):
    source: str
    name: str
    target: str
    rate: _Figure
    """Tuples a second. One that goes to all tasks counts once."""

    same_key: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share that is grouped by the key which brought it to its sender, if that shows."""

    tuple_bytes: _Figure | None = None

    @property
    def key(self) -> StreamKey:
        return self.source, self.name, self.target


class TrafficSummary(Record):
    """One window, or the mean of many."""

    at: _Time
    data_rate: _Figure
    """Tuples a second on all streams together, without acks."""

    streams: tuple[StreamSummary, ...] = Field(max_length=MOST_STREAMS)
    cpu: dict[str, _Figure] = Field(max_length=MOST_COMPONENTS)
    """Cores used by all the executors of each component."""


class LastShares(Record):
    """The shares of the ackers that were in force, for a submission in the same layout."""

    workers: tuple[tuple[int, ...], ...] = Field(max_length=MOST_STEERED_EXECUTORS)
    """The executors of each."""

    steering: Steering


class Profile(Document):
    format: Literal["hgp-profile"] = "hgp-profile"
    name: str
    stored_at: _Time
    windows: NonNegativeInt
    usual: TrafficSummary
    peaks: tuple[TrafficSummary, ...] = Field(min_length=1, max_length=PEAK_DAYS + 1)
    """The busiest window of each day in the last week that it ran."""

    shares: LastShares | None = None

    @property
    def peak(self) -> TrafficSummary:
        return max(self.peaks, key=lambda window: window.data_rate)
