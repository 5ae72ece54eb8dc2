"""The daemon's loops across a change of settings, with a stand-in for what they observe."""

import time
from types import SimpleNamespace

import pytest

from hgp_storm.daemon.leader_loop import LeaderLoop
from hgp_storm.daemon.reloading import Reloader
from hgp_storm.daemon.round_loop import RoundLoop
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.link import ClusterLink, connect
from hgp_storm.model import DaemonState, Reason
from hgp_storm.moving.mover import Mover
from hgp_storm.settings import Settings
from tests.support.snapshots import Job, ad_pipeline, nodes, snapshot

CLUSTER = snapshot(nodes(4), Job("ads", ad_pipeline()))


@pytest.fixture
def daemon(connections, monkeypatch):
    """Its loops turn when the test says so. `made` has the settings under which each move ended."""
    daemon = SimpleNamespace(made=[], in_window=lambda: None, in_move=lambda: None)

    def look(only=None):
        return CLUSTER.model_copy(update={"taken_at": time.time()})

    def watch(seconds):
        daemon.in_window()
        return look()

    def make(mover, move):
        daemon.in_move()
        daemon.made.append(mover._link.settings)

    observer = SimpleNamespace(bad_samples=0, look=look, watch=watch)
    monkeypatch.setattr(ClusterLink, "observer", lambda link: observer)
    monkeypatch.setattr(Mover, "make", make)
    with connect(Settings(**connections)) as link:
        shared = daemon.shared = SharedState(DaemonState("apply", 120, 0, 0))
        rounds, leader = RoundLoop(link, shared), LeaderLoop(link, shared)

        def turn():
            (decision,) = rounds.run_once().decisions
            leader.tick()
            return decision.reason

        leader.tick()
        daemon.settings, daemon.turn = link.settings, turn
        yield daemon


def test_a_gain_goes_on_lasting_across_reloads(daemon):
    reasons = []
    for window_secs in (30, 40, 50):
        daemon.shared.adopt(daemon.settings.changed("daemon", window_secs=window_secs))
        reasons.append(daemon.turn())

    assert reasons == [Reason.GAIN_NOT_LASTING, Reason.GAIN_NOT_LASTING, Reason.LOWER_COST]
    assert [settings.daemon.window_secs for settings in daemon.made] == [50]
    assert daemon.shared.state.window_secs == 50


def test_a_round_that_began_under_the_old_settings_moves_nothing(daemon):
    daemon.turn()
    daemon.turn()
    stricter = daemon.settings.changed("deciding", min_gain=1)
    daemon.in_window = lambda: daemon.shared.adopt(stricter)

    assert daemon.turn() is Reason.LOWER_COST
    daemon.in_window = lambda: None
    assert daemon.turn() in (Reason.GAIN_TOO_SMALL, Reason.ALREADY_BEST)
    assert daemon.made == []


def test_a_move_under_way_keeps_its_settings(daemon):
    hasty = daemon.settings.changed("moving", drain_timeout_secs=1)
    daemon.in_move = lambda: daemon.shared.adopt(hasty)

    for _ in range(4):
        daemon.turn()

    assert daemon.made == [daemon.settings, hasty]


def test_the_listen_address_takes_a_restart(monkeypatch, caplog):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    wanted = Settings().changed("daemon", listen="127.0.0.1:0", window_secs=5)
    adopted = []

    Reloader(lambda: wanted)._reload(Settings(), adopted.append)

    assert adopted == [Settings().changed("daemon", window_secs=5)]
    assert "It takes a restart to change daemon.listen" in caplog.text
