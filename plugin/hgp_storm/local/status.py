"""The state of a local cluster, as `hgp cluster status --json` gives it."""

from typing import Any

from hgp_storm.errors import NimbusError
from hgp_storm.local.cluster import LocalCluster
from hgp_storm.local.processes import find_daemons


def describe(cluster: LocalCluster) -> dict[str, Any]:
    directory = cluster.directory
    pids = {name: process.pid for name, process in find_daemons(cluster.folder).items()}
    state = {
        "version": 1,
        "running": bool(pids or cluster.workers()),
        "nimbus": directory.having("nimbus")[0].address,
        "zookeeper": directory.having("zookeeper")[0].address,
        "storm_home": str(directory.storm_home),
        "storm_version": directory.storm_version,
        "scheduler": directory.scheduler,
        "security": directory.security,
        "config": str(cluster.config_file),
        "logs": str(cluster.folder / "logs"),
        "daemons": [
            {
                "name": daemon.name,
                "address": daemon.address,
                "pid": pids.get(daemon.name),
                "rack": daemon.rack,
                "slots": daemon.slots,
            }
            for daemon in directory.daemons
        ],
        "topologies": [],
        "problem": None,
    }
    return {**state, **_ask_nimbus(cluster)} if pids else state


def _ask_nimbus(cluster: LocalCluster) -> dict[str, Any]:
    nimbus = cluster.nimbus
    try:
        leader, topologies = nimbus.leader(), nimbus.topologies()
    except NimbusError as error:
        return {"problem": str(error)}
    return {
        "nimbus": f"{leader.host}:{leader.port}",
        "topologies": [
            {
                "name": topology.name,
                "id": topology.id,
                "status": topology.status,
                "workers": [
                    {"supervisor": worker.supervisor, "port": worker.port, "pid": worker.pid}
                    for worker in cluster.workers(topology.id)
                ],
            }
            for topology in topologies
        ],
    }
