"""For how long each topology has had something to gain, as one daemon hands it to the next."""

from pydantic import NonNegativeInt

from hgp_storm.model.decision import Reason
from hgp_storm.model.record import Document, Record


class Streak(Record):
    """The windows in a row in which some move would have paid for one reason."""

    windows: NonNegativeInt = 0
    faded_after: NonNegativeInt = 0
    """The longest such streak that has lately ended by itself."""

    faded_at: float = 0.0


class TopologyEvidence(Record):
    layout: str
    """A digest of the layout that the streaks are about."""

    streaks: dict[Reason, Streak]


class SavedEvidence(Document):
    taken_at: float
    topologies: dict[str, TopologyEvidence]
    """By id."""
