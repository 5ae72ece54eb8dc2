"""A cluster with Kerberos, SimpleACLAuthorizer, and a ZooKeeper that requires SASL."""

import json
import signal
from types import SimpleNamespace

import psutil
import pytest

from hgp_storm.errors import NimbusError, ZooKeeperError
from hgp_storm.link import connect
from hgp_storm.local import ClusterSpec, LocalCluster, kdc
from hgp_storm.model import Step
from hgp_storm.model.files import save
from hgp_storm.nimbus import Nimbus
from hgp_storm.settings import NimbusSettings, ZooKeeperSettings, load_settings
from hgp_storm.store.session import Session
from tests.support.daemons import RunningDaemon
from tests.support.moves import hgp, running_ledger
from tests.support.realm import (
    doctor,
    from_cache,
    kinit,
    login_of,
    owner_of_a_java_topology,
    short_lived_user,
    tickets_issued,
)
from tests.support.steering import ACKED_IN_EVERY_WORKER, follows_its_order
from tests.support.topologies import WORD_COUNT, Submitter

pytestmark = pytest.mark.faults

TICKET_SECS = 8


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    spec = ClusterSpec(supervisors=2, security="kerberos")
    with LocalCluster(tmp_path_factory.mktemp("kerberos")).temporary(spec) as running:
        yield running


def nimbus_as(cluster, login):
    return Nimbus(NimbusSettings(seeds=cluster.settings.nimbus.seeds, sasl=login))


def as_tenant(cluster):
    tenant = nimbus_as(cluster, login_of(cluster, "tenant"))
    return Submitter(SimpleNamespace(nimbus=tenant, workers=cluster.workers))


@pytest.fixture(scope="module")
def ledger(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ledger")
    with (
        as_tenant(cluster) as submit,
        running_ledger(cluster, submit, folder, ACKED_IN_EVERY_WORKER) as running,
    ):
        yield running


@pytest.fixture
def swap(ledger, tmp_path):
    save(ledger.swap(), file := tmp_path / "plan.json")
    return file


def test_the_doctor_tells_the_faults_of_a_login_apart(cluster, ledger, settings_with, tmp_path):
    def finding(login, **options):
        return doctor(settings_with(login, zookeeper=False), **options)["Nimbus"]

    assert doctor(cluster.config_file).keys() == {"Daemon"}
    assert finding(from_cache(cluster, tmp_path / "none")).startswith("there is no Kerberos ticket")
    assert finding(login_of(cluster, principal="nobody")).startswith("wrong principal")
    assert finding(login_of(cluster, service="storm")).startswith("wrong principal for the server")
    assert finding(login_of(cluster, service="zookeeper")).startswith("it rejects hgp's ticket")
    assert "lacks the right getLeader. List it in nimbus.users" in finding(
        login_of(cluster, "guest")
    )
    assert "nimbus.sasl suit its transport" in finding(None)

    cached = from_cache(cluster, kinit(cluster, "reader", tmp_path / "cache"))
    assert nimbus_as(cluster, cached).user() == f"reader@{kdc.REALM}"
    assert nimbus_as(cluster, cached).leader()
    assert finding(cached, clock_offset="+20m").startswith("clock skew")


def test_storms_own_file_and_a_ticket_are_enough_for_nimbus(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("KRB5_CONFIG", str(kdc.krb5_conf(cluster.directory)))
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{kinit(cluster, 'reader', tmp_path / 'cache')}")
    settings = load_settings(cluster.directory.storm_home / "conf" / "storm.yaml")
    assert len(Nimbus(settings.nimbus).supervisors()) == 2


def test_a_reader_may_watch_and_is_refused_before_a_pause(cluster, ledger, settings_with, swap):
    config = settings_with(login_of(cluster, "reader"))
    with RunningDaemon(config, swap.with_name("daemon.log")) as dry_run:
        dry_run.says(f"{ledger.name}: ")
        assert "lacks the right" not in dry_run.log
    assert "lacks the right rebalance" in doctor(config)[f"Rights on {ledger.name}"]

    history, pids = ledger.link.store.history(), ledger.pids()
    refused = hgp("apply", swap, "--config", config, check=False)
    assert refused.returncode == 1
    assert "lacks the right rebalance. List it in the topology's topology.users" in refused.stderr
    assert (ledger.status, ledger.pids()) == ("active", pids)
    assert (ledger.link.store.history(), ledger.link.store.unfinished_moves()) == (history, [])


def test_no_move_starts_on_a_ticket_that_may_not_last(cluster, ledger, settings_with, swap):
    cache = kinit(cluster, "hgp", swap.with_name("cache"), "-l", "100s")
    refused = hgp("apply", swap, "--config", settings_with(from_cache(cluster, cache)), check=False)
    assert "ticket expires in" in refused.stderr
    assert ledger.status == "active"


def test_the_daemons_listen_on_loopback_alone(cluster):
    for daemon in cluster.directory.daemons:
        sockets = psutil.Process(cluster.pid(daemon.name)).net_connections()
        assert {each.laddr for each in sockets if not each.raddr} == {(daemon.host, daemon.port)}


def test_a_worker_cannot_write_plans(cluster):
    own = cluster.settings.zookeeper
    worker = {"sasl": login_of(cluster, "storm"), "secret_file": own.hook_secret_file}
    session = Session(ZooKeeperSettings(servers=own.servers, **worker))
    try:
        session.children("samples")
        for path in ("plans/any", "layouts/any", "plans-of-my-own"):
            with pytest.raises(ZooKeeperError, match="denies access"):
                session.transact(path, lambda change, p=path: change.create(session.absolute(p)))
    finally:
        session.close()


def test_it_measures_steers_moves_and_rolls_back_as_tickets_expire(
    cluster, ledger, settings_with, tmp_path, wait_until
):
    login = short_lived_user(cluster, "hgp/brief", TICKET_SECS)  # Storm takes it for `hgp`
    cache = kinit(cluster, "hgp/brief", tmp_path / "cache")
    config = settings_with(
        login,
        planning={"max_node_share": 1},
        deciding={"cooldown_secs": 3600, "lasting_windows": 1},
        moving={"warmup_secs": 3, "verify_secs": 4, "max_latency_growth": 100},
    )
    hgp("steer", ledger.name, "--config", config)
    wait_until(lambda: follows_its_order(ledger))
    ledger.start_afresh()
    before = ledger.topology.workers
    with RunningDaemon(config, tmp_path / "daemon.log", "--apply") as daemon:
        daemon.says("Serving")
        issued = tickets_issued(cluster, "hgp/brief")
        (move,) = ledger.finished_moves(timeout=240)
        assert move.outcome == "moved", move.detail
        assert move.finished_at - move.started_at > TICKET_SECS
        assert tickets_issued(cluster, "hgp/brief") > issued
        assert daemon.stop() == 0
    with pytest.raises(NimbusError, match="ticket has expired"):
        nimbus_as(cluster, from_cache(cluster, cache)).leader()
    assert ledger.runs_as(move.after)

    hgp("rollback", ledger.name, "--config", config)
    assert {w.executors for w in ledger.topology.workers} == {w.executors for w in before}
    ledger.assert_whole()


def test_nimbus_ends_the_pause_of_a_killed_mover(cluster, ledger, settings_with, swap, wait_until):
    config = settings_with(login_of(cluster), moving={"drain_timeout_secs": 1})
    hgp(
        "apply", swap, "--force", "--config", config, check=False, halt=(Step.DRAIN, signal.SIGKILL)
    )
    assert ledger.status == "inactive"
    wait_until(lambda: ledger.status == "active", 120)
    hgp("resume", "--config", config)


def test_a_topology_that_may_not_be_read_only_keeps_its_slots(cluster, ledger, settings_with):
    config = settings_with(login_of(cluster, "reader"))
    private = {"topology.readonly.users": [], "topology.workers": 1}
    with as_tenant(cluster) as submit, connect(load_settings(config)) as link:
        closed = submit(WORD_COUNT, private)
        topology = link.observer().watch(3).topology(closed.id)
        assert len(topology.workers) == 1
        assert "lacks the right getTopology" in topology.unmeasured_because
        plan = json.loads(hgp("plan", "--window", 3, "--json", "--config", config).stdout)
        assert "lacks the right getTopology" in json.dumps(plan)
        assert "topology.readonly.users" in doctor(config)[f"Rights on {closed.name}"]


@pytest.mark.parametrize("has_keytab", [True, False])
def test_a_java_program_submits_as_hgps_user(cluster, tmp_path, has_keytab):
    login = login_of(cluster, "tenant")
    if not has_keytab:
        login = from_cache(cluster, kinit(cluster, "tenant", tmp_path / "cache"))
    assert owner_of_a_java_topology(nimbus_as(cluster, login), tmp_path) == "tenant"
