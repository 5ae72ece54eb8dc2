"""`hgp daemon` as a process, on a lone ZooKeeper."""

import json
import signal
import time

import pytest
import yaml

from hgp_storm.settings import Settings
from hgp_storm.store import ClusterState, Store
from hgp_storm.store.documents import Offer
from tests.support.daemons import RunningDaemon


@pytest.fixture
def store(connections):
    with Store(Settings(**connections).zookeeper) as store:
        empty = ClusterState(
            nimbus="nimbus",
            storm_version="2.8.0",
            time_ms=round(1000 * time.time()),
            round_secs=10,
            supervisors=(),
            topologies=(),
        )
        store._documents.prepare()
        store._documents.write("cluster", empty, None)
        yield store


@pytest.fixture
def config(connections, tmp_path):
    path = tmp_path / "hgp.yaml"
    path.write_text(yaml.safe_dump(connections | {"managed": ["ads"]}))
    return path


@pytest.fixture
def daemon(store, config, tmp_path):
    with RunningDaemon(config, tmp_path / "daemon.log", "--apply") as daemon:
        daemon.says("now start in hgp's layout")
        yield daemon


def offered(store):
    return store._read_record(Offer, "offer").managed


def reload(daemon, config, content):
    config.write_text(yaml.safe_dump(content))
    daemon.process.send_signal(signal.SIGHUP)


def test_new_settings_reach_the_offer_under_the_same_leadership(
    daemon, store, config, connections, wait_until
):
    fence = store.session.stat("fences/leader").version
    assert offered(store) == ("ads",)

    # The window is given on the command line too.
    changes = {"managed": ["words"], "daemon": {"window_secs": 50, "history_limit": 20}}
    reload(daemon, config, connections | changes)

    assert daemon.says(r"reloaded\. Changed: (.*)\n")[1] == "managed, daemon.history_limit"
    wait_until(lambda: offered(store) == ("words",), 5)
    assert store.session.stat("fences/leader").version == fence
    assert "hgp_leader 1.0" in daemon.get("/metrics")
    assert daemon.stop() == 0


def test_wrong_settings_leave_the_old_ones_until_they_are_mended(
    daemon, store, config, connections, wait_until
):
    reload(daemon, config, connections | {"managed": ["words"], "planing": {}})
    daemon.says("ERROR The settings were not reloaded, .*did you mean 'planning'")
    config.unlink()
    daemon.process.send_signal(signal.SIGHUP)
    daemon.says("ERROR The settings were not reloaded, .*is missing")
    assert offered(store) == ("ads",)

    reload(daemon, config, connections | {"managed": ["words"]})

    wait_until(lambda: offered(store) == ("words",))


def test_keys_that_take_a_restart_are_named_at_each_reload(daemon, config, connections, wait_until):
    elsewhere = connections | {"zookeeper": connections["zookeeper"] | {"root": "/elsewhere"}}
    for reloads in (1, 2):
        reload(daemon, config, elsewhere | {"managed": ["ads"]})
        wait_until(lambda reloads=reloads: daemon.log.count("Changed: nothing") == reloads)

    assert daemon.log.count("WARNING It takes a restart to change zookeeper.root\n") == 2


def test_a_json_log_holds_nothing_else(store, config, tmp_path):
    with RunningDaemon(config, tmp_path / "daemon.log", "--log-format", "json") as daemon:
        daemon.says("Serving")
        daemon.says('"level": "warning"')
        assert daemon.stop() == 0

    messages = [json.loads(line)["message"] for line in daemon.log.splitlines()]
    assert "Stopped" in messages
