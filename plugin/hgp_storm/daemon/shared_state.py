"""The daemon's state, which its threads update and the web server reads."""

import dataclasses
import threading
from collections import Counter
from typing import Any

from hgp_storm.link import ClusterLink
from hgp_storm.model import DaemonState, Round
from hgp_storm.settings import Settings
from hgp_storm.store import Lease


class SharedState:
    def __init__(self, state: DaemonState) -> None:
        self.state = state
        self.leadership: Lease | None = None
        self._lock = threading.RLock()
        self._beats: dict[str, float] = {}
        self._reloaded: Settings | None = None
        self._current_round: Round | None = None

    def adopt(self, settings: Settings) -> None:
        with self._lock:
            self._reloaded, self._current_round = settings, None

    def with_latest_settings(self, link: ClusterLink) -> ClusterLink:
        """The very same link, if it has them."""
        settings = self._reloaded
        if settings is None or settings is link.settings:
            return link
        return dataclasses.replace(link, settings=settings)

    def predates_reload(self, latest: Round) -> bool:
        """Whether the round may have been made under settings that no longer hold."""
        with self._lock:
            return self._reloaded is not None and latest is not self._current_round

    def update(self, **changes: Any) -> None:
        with self._lock:
            self.state = dataclasses.replace(self.state, **changes)

    def beat(self, loop: str, until: float) -> None:
        with self._lock:
            self._beats[loop] = until
            self.update(beat_at=min(self._beats.values()))

    def count_errors(self, source: str, count: int = 1) -> None:
        with self._lock:
            self.update(errors=Counter(self.state.errors) + Counter({source: count}))

    def publish_round(self, latest: Round, made_with: Settings) -> None:
        running = {topology.name for topology in latest.snapshot.topologies}
        with self._lock:
            self._current_round = latest if made_with is self._reloaded else None
            counts = Counter({k: n for k, n in self.state.decisions.items() if k[0] in running})
            counts.update((each.topology_name, each.reason) for each in latest.decisions)
            self.update(latest=latest, problem=None, rounds=self.state.rounds + 1, decisions=counts)
