"""Whether a gain lasts."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

from hgp_storm.deciding.record import MEMORY_SECS
from hgp_storm.model import Proposal, Reason, Slot, Snapshot, by_slot
from hgp_storm.planning import Appraiser, reason_to_move
from hgp_storm.settings import Settings

# A gain must outlast by this factor the longest one that has faded by itself.
_OUTLAST = 1.5
_MOST_DOUBLINGS = 6
# Overload is urgent, so this many earlier moves do not delay its relief.
_FREE_FOR_RELIEF = 2


@dataclass
class _Streak:
    """The windows in a row in which some move would have paid for one reason."""

    windows: int = 0
    faded_after: int = 0
    faded_at: float = -math.inf

    def fade(self, now: float) -> None:
        longest = self.longest_faded(now)
        # A much shorter streak is no sign that the long ones still come and go.
        if self.windows and 2 * self.windows >= longest:
            self.faded_after, self.faded_at = max(self.windows, longest), now
        self.windows = 0

    def longest_faded(self, now: float) -> int:
        return self.faded_after if now - self.faded_at < MEMORY_SECS else 0


class Evidence:
    """The latest windows, and what each topology stood to gain in them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._windows: deque[Appraiser] = deque(maxlen=settings.deciding.lasting_windows)
        self._taken_at: float | None = None
        self._streaks: dict[str, dict[Reason, _Streak]] = {}
        self._layouts: dict[str, dict[Slot, frozenset[int]]] = {}

    def add(self, snapshot: Snapshot, paying: dict[str, Reason | None], now: float) -> None:
        """`paying` has the topologies that could be judged, with the reason to move each if any."""
        if snapshot.taken_at == self._taken_at:
            return
        self._taken_at = snapshot.taken_at
        self._windows.append(Appraiser(snapshot, self._settings))
        self._streaks = {
            t.id: self._streaks.get(t.id) or defaultdict(_Streak) for t in snapshot.topologies
        }
        layouts = {t.id: by_slot(t.workers) for t in snapshot.topologies}
        for topology_id, streaks in self._streaks.items():
            # A gain that a move has taken, or that cannot be seen, has not faded.
            moved = layouts[topology_id] != self._layouts.get(topology_id)
            for reason in (Reason.LOWER_COST, Reason.RELIEVE_OVERLOAD):
                if moved or topology_id not in paying:
                    streaks[reason].windows = 0
                if paying.get(topology_id) is reason:
                    streaks[reason].windows += 1
                elif paying.get(topology_id) is None:
                    streaks[reason].fade(now)
        self._layouts = layouts

    def needed(self, topology_id: str, reason: Reason, recent_moves: int, now: float) -> int:
        """Each recent move doubles the windows, so traffic that swings is not chased for ever."""
        doublings = recent_moves - _FREE_FOR_RELIEF * (reason is Reason.RELIEVE_OVERLOAD)
        usual = self._settings.deciding.lasting_windows << min(max(doublings, 0), _MOST_DOUBLINGS)
        faded = self._streaks[topology_id][reason].longest_faded(now)
        return max(usual, math.ceil(_OUTLAST * faded))

    def lasted(self, proposal: Proposal, reason: Reason, needed: int) -> int:
        """For how many windows there has been a gain. In the latest, this very layout must pay."""
        windows = self._streaks[proposal.topology_id][reason].windows
        if windows < needed:
            return windows
        for confirmed, window in enumerate(list(self._windows)[-2::-1], 1):
            benefit = window.benefit(proposal.topology_id, proposal.after)
            if not (benefit and reason_to_move(benefit, len(proposal.before), self._settings)):
                return confirmed
        return windows
