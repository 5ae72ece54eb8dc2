"""Whether a gain lasts."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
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
        self._left_to: Mapping[str, tuple[str, ...]] = {}

    def add(
        self,
        snapshot: Snapshot,
        paying: Mapping[str, Reason | None],
        relief_left_to: Mapping[str, tuple[str, ...]],
        now: float,
    ) -> None:
        """`paying` has the topologies that could be judged, with the reason to move each if any.

        Overload lasts for every topology on a hot node, whichever of them is asked to relieve it.
        """
        if snapshot.taken_at == self._taken_at:
            return
        self._taken_at = snapshot.taken_at
        self._windows.append(Appraiser(snapshot, self._settings))
        self._streaks = {
            t.id: self._streaks.get(t.id) or defaultdict(_Streak) for t in snapshot.topologies
        }
        layouts = {t.id: by_slot(t.workers) for t in snapshot.topologies}
        steady = {key for key in paying if layouts[key] == self._layouts.get(key)}
        steady_names = {t.name for t in snapshot.topologies if t.id in steady}
        for key, streaks in self._streaks.items():
            cost, relief = streaks[Reason.LOWER_COST], streaks[Reason.RELIEVE_OVERLOAD]
            # A gain that a move has taken, or that cannot be seen, has not faded.
            if key not in steady:
                cost.windows = relief.windows = 0
            reason = paying.get(key)
            if reason is Reason.LOWER_COST:
                cost.windows += 1
            elif reason is None:
                cost.fade(now)
            if reason is Reason.RELIEVE_OVERLOAD or relief_left_to.get(key):
                relief.windows += 1
            elif not steady_names.issuperset(self._left_to.get(key, ())):
                relief.windows = 0
            elif reason is None:
                relief.fade(now)
        self._layouts, self._left_to = layouts, relief_left_to

    def needed(self, topology_id: str, reason: Reason, recent_moves: int, now: float) -> int:
        """Each recent move doubles the windows, so traffic that swings is not chased for ever."""
        doublings = recent_moves - _FREE_FOR_RELIEF * (reason is Reason.RELIEVE_OVERLOAD)
        usual = self._settings.deciding.lasting_windows << min(max(doublings, 0), _MOST_DOUBLINGS)
        faded = self._streaks[topology_id][reason].longest_faded(now)
        return max(usual, math.ceil(_OUTLAST * faded))

    def overload_has_lasted(self, topology_id: str) -> bool:
        """For as long as a topology with no recent moves must wait."""
        windows = self._streaks[topology_id][Reason.RELIEVE_OVERLOAD].windows
        return windows >= self._settings.deciding.lasting_windows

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
