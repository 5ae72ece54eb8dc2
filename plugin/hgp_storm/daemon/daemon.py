"""The daemon: its loops, and the state that they share."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hgp_storm.clock import Stopped
from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.heartbeat import HeartbeatClock
from hgp_storm.daemon.leader_loop import LeaderLoop
from hgp_storm.daemon.profile_loop import ProfileLoop
from hgp_storm.daemon.round_loop import RoundLoop
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.daemon.status_publisher import StatusPublisher
from hgp_storm.daemon.submission_loop import SubmissionLoop
from hgp_storm.link import ClusterLink
from hgp_storm.model import Authority, DaemonState
from hgp_storm.planning.warm_up import warm_up
from hgp_storm.settings import Settings

_IDLE_SECS = 60.0


class Daemon:
    def __init__(self, link: ClusterLink, authority: Authority) -> None:
        self._link = link
        now, window_secs = link.clock.time(), link.settings.daemon.window_secs
        self._shared = SharedState(DaemonState(authority, window_secs, started_at=now, beat_at=now))

    def state(self) -> DaemonState:
        return self._shared.state

    def adopt(self, settings: Settings) -> None:
        """Each loop takes them up at its next turn, so a round or a move ends as it began."""
        self._shared.adopt(settings)

    def run(self, url: str) -> None:
        """Returns when the clock is stopped, as soon as no topology of ours is paused.

        `url` is where `hgp status` sends people for this daemon's page.
        """
        shared = self._shared
        rounds = RoundLoop(self._link_for("rounds"), shared)
        publisher = StatusPublisher(self._link_for("status"), shared, url)
        loops, dry_run = [rounds.run, publisher.run], shared.state.authority == "dry-run"
        if dry_run:
            loops.append(self._warm_up)
        else:
            loops.append(SubmissionLoop(self._link_for("submissions"), shared).run)
            loops.append(ProfileLoop(self._link_for("profiles"), shared).run)
        for loop in loops:
            # They pause no topology, so the process need not wait for them.
            threading.Thread(target=_until_stopped, args=(loop,), daemon=True).start()
        _until_stopped(self._idle if dry_run else LeaderLoop(self._link_for("leader"), shared).run)

    def _link_for(self, loop: str) -> ClusterLink:
        clock = HeartbeatClock(self._link.clock, partial(self._shared.beat, loop))
        return replace(self._link, clock=clock)

    def _warm_up(self) -> None:
        """During the first window. In any other daemon, the `SubmissionLoop` does so."""
        with surviving(self._shared):
            warm_up()

    def _idle(self) -> None:
        while True:
            self._link.clock.sleep(_IDLE_SECS)


def _until_stopped(loop: Callable[[], None]) -> None:
    with contextlib.suppress(Stopped):
        loop()
