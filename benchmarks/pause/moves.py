"""Moves of one topology by `hgp apply`, watched from outside."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

from benchmarks.java import compile_jar
from benchmarks.pause.arrivals import Arrivals
from hgp_storm.link import connect
from hgp_storm.local import LocalCluster
from hgp_storm.model import Plan
from hgp_storm.model.files import save
from hgp_storm.submit import submit_java
from tests.support.moves import RunningTopology
from tests.support.topologies import kill_topologies
from tests.support.waiting import wait_until

KINDS = "new ports", "other hosts", "reused ports"
_NAME = "numbered"
_CONF = {"topology.workers": 4, "topology.acker.executors": 0, "topology.hgp.managed": True}


class Result(NamedTuple):
    kind: str
    gap_secs: float
    lost: int
    step_secs: Mapping[str, float]


def hgp(environment: Mapping[str, str] | None, cluster: LocalCluster, *arguments: object) -> bytes:
    """From the cluster's folder, lest the checkout hide the release that `environment` names."""
    command = [sys.executable, "-m", "hgp_cli", *map(str, arguments)]
    done = subprocess.run(
        command, env=environment, cwd=cluster.folder.parent, capture_output=True, check=False
    )
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return done.stdout


def make_moves(
    cluster: LocalCluster, count: int, environment: Mapping[str, str] | None = None
) -> Iterator[Result]:
    """Each restarts two of the four workers. The kinds take turns, and so do the workers."""
    arrivals, file = Arrivals(cluster.folder / "arrivals"), cluster.folder / "plan.json"
    jar = compile_jar([Path(__file__).with_name("Numbered.java")], cluster.folder)
    arguments = [_NAME, str(arrivals.path)]
    with (cluster.folder / "logs" / "submit.log").open("ab") as log:
        (key,) = submit_java(cluster.nimbus, jar, "Numbered", arguments, conf=_CONF, output=log)
    with connect(cluster.settings) as link:
        running = RunningTopology(cluster, link, key, _NAME)
        wait_until(arrivals.flow, 120)
        for turn, kind in enumerate(islice(cycle(KINDS), count)):
            save(_trade(running, turn, kind), file)
            sent = arrivals.sent - 100
            output = hgp(
                environment, cluster, "apply", file, "--config", cluster.config_file, "--json"
            )
            (move,) = json.loads(output)["moves"]
            wait_until(arrivals.flow, 120)
            yield Result(kind, *arrivals.since(sent), move.get("step_secs", {}))
    kill_topologies(cluster, {_NAME})


def _trade(running: RunningTopology, turn: int, kind: str) -> Plan:
    snapshot = running.link.observer().look()
    workers = sorted(running.topology.workers, key=lambda worker: worker.executors)
    one, other, *kept = (workers[(turn + at) % len(workers)] for at in range(len(workers)))
    groups = [
        (*one.executors[1:], other.executors[0]),
        (*other.executors[1:], one.executors[0]),
        *(worker.executors for worker in kept),
    ]
    supervisors = [s.id for node in snapshot.nodes for s in node.supervisors]
    elsewhere = [each for each in supervisors if each not in (one.supervisor, other.supervisor)]
    supervisors = elsewhere[:2] if kind == "other hosts" else ()
    return running.plan(groups, supervisors=supervisors, same_ports=kind == "reused ports")
