"""Whether a gain lasts."""

import hashlib
import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from hgp_storm.deciding.past_moves import MEMORY_SECS
from hgp_storm.model import Layout, Proposal, Reason, Snapshot
from hgp_storm.model.evidence import SavedEvidence, Streak, TopologyEvidence
from hgp_storm.planning import LayoutEvaluator
from hgp_storm.settings import Settings

# A gain must outlast by this factor the longest one that has faded by itself.
_OUTLAST = 1.5
_MOST_DOUBLINGS = 6
# Overload is urgent, so this many earlier moves do not delay its relief.
_FREE_FOR_RELIEF = 2
# A streak goes on across a gap of so many windows, or seconds, in which no daemon watched.
_GAP_WINDOWS, _GAP_SECS = 3, 600.0


@dataclass
class _Streak:
    """A `Streak` as it is counted."""

    windows: int = 0
    faded_after: int = 0
    faded_at: float = 0.0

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
        self._windows: deque[LayoutEvaluator] = deque(maxlen=settings.deciding.lasting_windows)
        self._taken_at: float | None = None
        self._streaks: dict[str, dict[Reason, _Streak]] = {}
        self._layouts: dict[str, str] = {}
        self._left_to: Mapping[str, tuple[str, ...]] = {}

    def adopt(self, settings: Settings) -> None:
        """The windows that it has are judged by the new settings from now on."""
        evaluators = (LayoutEvaluator(window.snapshot, settings) for window in self._windows)
        self._settings = settings
        self._windows = deque(evaluators, maxlen=settings.deciding.lasting_windows)

    def saved(self) -> SavedEvidence | None:
        if self._taken_at is None:
            return None
        topologies = {
            key: TopologyEvidence(
                layout=self._layouts[key],
                streaks={reason: Streak(**asdict(streak)) for reason, streak in streaks.items()},
            )
            for key, streaks in self._streaks.items()
        }
        return SavedEvidence(taken_at=self._taken_at, topologies=topologies)

    def restore(self, saved: SavedEvidence, now: float) -> None:
        """Before the first window. After a long gap, only what has faded still counts."""
        gap_secs = max(_GAP_WINDOWS * self._settings.daemon.window_secs, _GAP_SECS)
        for key, evidence in saved.topologies.items():
            streaks = {reason: _Streak(**dict(each)) for reason, each in evidence.streaks.items()}
            self._streaks[key] = defaultdict(_Streak, streaks)
            if now - saved.taken_at <= gap_secs:
                self._layouts[key] = evidence.layout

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
        self._windows.append(LayoutEvaluator(snapshot, self._settings))
        self._streaks = {
            t.id: self._streaks.get(t.id) or defaultdict(_Streak) for t in snapshot.topologies
        }
        layouts = {t.id: _digest(t.workers) for t in snapshot.topologies}
        steady = {key for key in paying if layouts[key] == self._layouts.get(key)}
        steady_names = {t.name for t in snapshot.topologies if t.id in steady}
        for key, streaks in self._streaks.items():
            cost, relief = streaks[Reason.LOWER_COST], streaks[Reason.RELIEVE_OVERLOAD]
            # A gain that a move has taken, or that cannot be seen, has not faded.
            if key not in steady:
                cost.windows = relief.windows = 0
            reason = paying.get(key)
            if reason and _counted_as(reason) is Reason.LOWER_COST:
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
        faded = self._streaks[topology_id][_counted_as(reason)].longest_faded(now)
        return max(usual, math.ceil(_OUTLAST * faded))

    def overload_has_lasted(self, topology_id: str) -> bool:
        """For as long as a topology with no recent moves must wait."""
        windows = self._streaks[topology_id][Reason.RELIEVE_OVERLOAD].windows
        return windows >= self._settings.deciding.lasting_windows

    def lasted(self, proposal: Proposal, reason: Reason, needed: int) -> int:
        """For how many windows there has been a gain.

        In the latest ones, this very layout must pay and fit: a node may look free in one window
        only because a neighbour was not measured.
        """
        windows = self._streaks[proposal.topology_id][_counted_as(reason)].windows
        if windows < needed:
            return windows
        if len(self._windows) == 1 and needed > 1:
            return needed - 1  # a restored streak does not show which layout paid
        for confirmed, window in enumerate(list(self._windows)[-2::-1], 1):
            if not window.supports(proposal.topology_id, proposal.after):
                return confirmed
        return windows


def _counted_as(reason: Reason) -> Reason:
    return Reason.LOWER_COST if reason is Reason.RESTORE_SPREAD else reason


def _digest(layout: Layout) -> str:
    workers = sorted((worker.slot, sorted(worker.executors)) for worker in layout)
    return hashlib.sha256(repr(workers).encode()).hexdigest()[:16]
