import threading

import pytest

from hgp_storm.clock import Clock
from hgp_storm.daemon import daemon, submission_loop
from hgp_storm.link import connect
from hgp_storm.settings import Settings


@pytest.mark.parametrize("authority", ["dry-run", "on-rebalance", "apply"])
def test_the_solver_is_loaded_before_there_is_a_window_to_plan(connections, monkeypatch, authority):
    clock, loaded = Clock(), threading.Event()
    for module in (daemon, submission_loop):
        monkeypatch.setattr(module, "warm_up", loaded.set)
    with connect(Settings(**connections), clock) as link:
        running = threading.Thread(target=daemon.Daemon(link, authority).run, args=("",))
        running.start()
        try:
            assert loaded.wait(60)
        finally:
            clock.stop()
            running.join()
