"""python -m benchmarks.round: time and memory of a round, beside a bare read of the same nodes."""

import gzip
import json
import multiprocessing
import resource
import tempfile
import time
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

import click
from kazoo.client import KazooClient

from benchmarks.round.publisher import publish_samples
from hgp_storm.clock import Clock
from hgp_storm.daemon.round_loop import RoundLoop
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.jar import HOOK_CLASS
from hgp_storm.link import ClusterLink
from hgp_storm.model import DaemonState
from hgp_storm.nimbus import Structure, TopologySummary
from hgp_storm.observing.conf import HOOKS_KEY, MANAGED_KEY
from hgp_storm.settings import Settings, ZooKeeperSettings
from hgp_storm.store import Store
from tests.support.zookeeper import LoneZooKeeper


class StandInNimbus:
    """No machine holds 500 supervisors, so Thrift is left out."""

    def __init__(self, topologies: dict[str, tuple[str, Structure]]) -> None:
        self._topologies = topologies

    def topologies(self) -> list[TopologySummary]:
        listed = self._topologies.items()
        return [TopologySummary(key, name, "active", 3600, 0, 0, "") for key, (name, _) in listed]

    def structure(self, topology_id: str) -> Structure:
        return self._topologies[topology_id][1]

    def conf(self, topology_id: str) -> dict[str, object]:
        return {HOOKS_KEY: [HOOK_CLASS], MANAGED_KEY: True}


class PublishingClock(Clock):
    """Instead of sleeping through the window, it has the publisher publish the later counters."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe
        self._uptime_secs = 3600.0
        self.publishing_secs = 0.0
        self.readings = 0

    def sleep(self, seconds: float) -> None:
        began = time.monotonic()
        self._uptime_secs += 24
        self._pipe.send(self._uptime_secs)
        self.workers = self._pipe.recv()
        self.publishing_secs += time.monotonic() - began
        self.readings += 1


def bare_read_secs(settings: ZooKeeperSettings, readings: int) -> float:
    client = KazooClient(settings.servers[0])
    client.start()
    folder, began = f"{settings.root}/samples", time.monotonic()
    for _ in range(readings):
        for call in [client.get_async(f"{folder}/{name}") for name in client.get_children(folder)]:
            json.loads(gzip.decompress(call.get()[0]))
    client.stop()
    return time.monotonic() - began


def measure(settings: Settings, pipe: Connection) -> None:
    nimbus, clock = StandInNimbus(pipe.recv()), PublishingClock(pipe)
    clock.sleep(0)
    with Store(settings.zookeeper) as store:
        shared = SharedState(DaemonState("apply", 120, 0, 0, leader=True))
        rounds = RoundLoop(ClusterLink(settings, store, nimbus, clock, "benchmark"), shared)
        rounds.run_once()  # loads or compiles the kernels
        clock.publishing_secs, clock.readings, began = 0, 0, time.monotonic()
        latest = rounds.run_once()
        seconds = time.monotonic() - began - clock.publishing_secs
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    bare = bare_read_secs(settings.zookeeper, clock.readings)
    topologies = latest.snapshot.topologies
    pairs = sum(len(flow.rates) for t in topologies for flow in t.measurement.flows)
    click.echo(
        f"{sum(len(t.executors) for t in topologies):,} executors and {pairs:,} pairs in "
        f"{clock.workers:,} workers of {len(topologies)} topologies, "
        f"on {len(latest.snapshot.nodes)} nodes\n"
        f"Round:     {seconds:.1f} s, of which planning {latest.solve_secs:.1f} s; "
        f"{peak_mb:,.0f} MB at the peak\n"
        f"Bare read: {bare:.1f} s, so a round takes {seconds / bare:.1f} times as long\n"
        f"Decisions: {dict(Counter(str(each.reason) for each in latest.decisions))}"
    )


@click.command(help=__doc__)
@click.option("--executors", default=20_000, show_default=True)
@click.option("--nodes", default=500, show_default=True)
def main(executors: int, nodes: int) -> None:
    with tempfile.TemporaryDirectory() as folder, LoneZooKeeper(Path(folder)) as server:
        settings = Settings(zookeeper=ZooKeeperSettings(servers=[server.address]))
        ours, theirs = multiprocessing.Pipe()
        arguments = theirs, settings.zookeeper, executors, nodes
        publisher = multiprocessing.Process(target=publish_samples, args=arguments, daemon=True)
        publisher.start()
        theirs.close()
        measure(settings, ours)
        ours.send(None)
        publisher.join()


if __name__ == "__main__":
    main()
