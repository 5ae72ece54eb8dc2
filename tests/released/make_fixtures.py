"""Runs on the first release only, and so keeps that release's names. record.py starts it."""

import base64
import json
import pickle
import subprocess
import sys
from pathlib import Path

import interface
import snapshots
from kazoo.client import KazooClient

import hgp_core
from hgp_storm import model, store
from hgp_storm.agent import journal
from hgp_storm.model import files
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings, ZooKeeperSettings
from hgp_storm.store import documents

DATA = Path(__file__).with_name("data")
TIME = 1_790_000_000.0
ACTOR = "node0:4711"


def main(address):
    job = snapshots.Job("ads", snapshots.ad_pipeline(2), acked=True)
    snapshot = snapshots.snapshot(snapshots.nodes(4, sockets=2), job, taken_at=TIME)
    plan = make_plan(snapshot, Settings())
    files.save(snapshot, DATA / "snapshot.json")
    files.save(plan, DATA / "plan.json")
    program = [sys.executable, Path(__file__).with_name("program.py"), DATA]
    (DATA / "program.out").write_bytes(subprocess.check_output(program))
    save_solution()
    save_masks()

    offered = {
        "names": {name: interface.describe(name) for name in interface.exported_names()},
        "commands": interface.commands(),
        "settings": interface.settings_keys(),
        "metrics": interface.metrics(),
    }
    save("interface.json", offered)
    answers = {name: interface.settings_in(DATA / name) for name in ("hgp.yaml", "storm.yaml")}
    answers["solve"] = interface.json_from(interface.SOLVE, DATA)
    answers["plan"] = interface.json_from(interface.PLAN, DATA)
    Path("hgp.yaml").write_text(f"zookeeper: {{servers: ['{address}']}}")
    with store.Store(ZooKeeperSettings(servers=[address])) as opened:
        fill(opened, snapshot, *plan.proposals)
        save("zookeeper.json", dump_tree(address))
        answers["documents"] = interface.documents_in(opened, snapshot.topologies[0].id)
        answers |= {command: interface.json_from(command, ".") for command in ("status", "history")}
    save("answers.json", answers, indent=None)


def save(name, content, indent=1):
    (DATA / name).write_text(json.dumps(content, indent=indent) + "\n")


def save_solution():
    nodes = hgp_core.Hierarchy.regular("node=2,core=2", costs=[10, 1], capacity=1)
    graph = hgp_core.EdgeList(["a", "b"], ["b", "c"], [5, 1])
    solution = hgp_core.solve(graph, nodes, pinned={"a": 0, "b": 1, "c": 3})
    (DATA / "solution.pickle").write_bytes(pickle.dumps(solution))


def save_masks():
    thread = journal.ThreadMask(thread=(101, 7), cpus={1})
    entry = journal.Entry(worker=(100, 5), cpus={0}, exceptions=[thread], subprocesses=[(102, 8)])
    with journal.Journal(Path("masks.json")) as opened:
        opened.record(entry)
    save("masks.json", json.loads(opened.path.read_text()) | {"boot_id": "BOOT"}, indent=None)


def fill(opened, snapshot, proposal):
    (topology,) = snapshot.topologies
    fill_as_the_jar(opened._shelf, snapshot, topology)
    lease = opened.move_lock.try_take(ACTOR, under=opened.leader_lock.try_take(ACTOR))
    change = proposal.model_dump(include={"topology_id", "requested_workers", "before", "after"})
    opened.place_order(lease, store.Order(id="o2", when="now", expires_ms=1, **change))
    move = model.Move(
        id="m0", topology_name="ads", reason="gain", actor=ACTOR, started_at=TIME, **change
    )
    health = topology.measurement.health
    ended = {"step": model.Step.VERIFY, "assigned": True, "health_before": health}
    ended |= {"paused_at": TIME, "resumed_at": TIME + 12, "finished_at": TIME + 200}
    ended |= {"cost_before": 1e6, "predicted_gain": 0.6, "measured_gain": 0.57}
    for number, outcome in enumerate(model.Outcome, 1):
        own = {"id": f"m{number}", "outcome": outcome, "started_at": TIME - number}
        opened.archive_move(lease, move.model_copy(update=ended | own))
    opened.record_move(lease, move.model_copy(update={"step": model.Step.DRAIN}))
    cores = store.CorePlan(topology_id=topology.id, planned_at=TIME, workers=proposal.after)
    opened.publish_cores(lease, cores)
    for node in snapshot.nodes:
        opened.publish_hardware(node.hardware)
    decisions = [
        model.Decision(topology_id=topology.id, topology_name="ads", reason=reason, sentence="So.")
        for reason in model.Reason
    ]
    daemon = {"actor": ACTOR, "authority": "apply", "leader": True, "listen": "127.0.0.1:9747"}
    opened.publish_report(store.Report(time=TIME, decisions=decisions, problem="slow", **daemon))
    opened.set_pause(store.Pause(since=TIME, actor=ACTOR, reason="an upgrade"))
    opened.want_rollback(ACTOR)


def fill_as_the_jar(shelf, snapshot, topology):
    """Through the release's Python classes. test_released_jar.py runs the jar itself."""
    time_ms = round(TIME * 1000)
    size = {"cpu_percent": 400, "memory_mb": 16384}
    supervisors = [
        documents.SupervisorState(id=s.id, host=node.host, rack=node.rack, ports=s.ports, **size)
        for node in snapshot.nodes
        for s in node.supervisors
    ]
    fields = {name: getattr(topology, name) for name in store.TopologyState.model_fields}
    cluster = store.ClusterState(
        nimbus="node0",
        storm_version="2.8.3",
        time_ms=time_ms,
        round_secs=10,
        supervisors=supervisors,
        topologies=[store.TopologyState(**fields)],
    )
    shelf.write("cluster", cluster)
    receipt = store.Receipt(order_id="o1", topology_id=topology.id, result="applied", time_ms=1)
    shelf.write(f"outcomes/{topology.id}", receipt)
    worker = topology.workers[0]
    sent = [documents.Sent(stream="default", tasks=[3, 4], counts=[50, 60])]
    sample = store.Sample(
        topology_id=topology.id,
        supervisor=worker.supervisor,
        port=worker.port,
        pid=99,
        started_ms=time_ms,
        uptime_ms=5000,
        report_secs=5,
        executors=[store.ExecutorSample(first_task=e, sent=sent) for e in worker.executors],
    )
    shelf.write(f"samples/{topology.id}@{worker.supervisor}@{worker.port}@99", sample)


def dump_tree(address):
    """Each node's bytes in base 64, parents first."""
    client = KazooClient(address)
    client.start()
    tree, paths = {}, ["/hgp"]
    for path in paths:
        tree[path] = base64.b64encode(client.get(path)[0] or b"").decode()
        paths += [f"{path}/{child}" for child in sorted(client.get_children(path))]
    client.stop()
    return tree


if __name__ == "__main__":
    main(sys.argv[1])
