"""Keeps the timelines in ZooKeeper, so that the page's past outlives this daemon."""

from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.model import Round
from hgp_storm.model.timeline import Timelines
from hgp_storm.store import Store


class TimelineSaver:
    """The leader adds each round. So does a dry run, while no daemon leads."""

    def __init__(self, shared: SharedState) -> None:
        self._shared = shared
        self._handled: Round | None = None
        self._saved: Timelines | None = None
        """Absent unless this daemon saved the last round."""

    def tick(self, store: Store) -> None:
        state, lease = self._shared.state, self._shared.leadership
        if state.saved_timelines is None:
            self._load(store)
        if (latest := state.latest) is None or latest is self._handled:
            return
        self._handled, earlier, self._saved = latest, self._saved, None
        if lease or (state.authority == "dry-run" and store.leader_lock.holder() is None):
            earlier = earlier or self._load(store)
            timelines = earlier.with_round(latest.snapshot, latest.plan, latest.decisions)
            store.save_timelines(timelines, lease)
            self._saved = timelines

    def _load(self, store: Store) -> Timelines:
        timelines = store.timelines() or Timelines()
        self._shared.update(saved_timelines=timelines)
        return timelines
