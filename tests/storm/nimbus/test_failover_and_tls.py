"""One cluster with two Nimbus, each of which also serves TLS."""

import signal
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from benchmarks.java import compile_jar
from hgp_storm.errors import NimbusError
from hgp_storm.local import ClusterSpec, LocalCluster
from hgp_storm.local.directory import free_ports
from hgp_storm.nimbus import Nimbus, TopologyGoneError
from hgp_storm.settings import NimbusSettings, TlsSettings
from hgp_storm.submit import submit_python
from tests.support.certificates import STORE_PASSWORD, Authority
from tests.support.topologies import WORD_COUNT

pytestmark = pytest.mark.cluster

NIMBUSES = ("nimbus-1", "nimbus-2")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def tls_ports():
    return dict(zip(NIMBUSES, islice(free_ports(), 2), strict=True))


@pytest.fixture(scope="module")
def pair(tmp_path_factory, authority, tls_ports):
    server = authority.issue("nimbus", ["127.0.0.1", "127.0.0.2"])
    transport = Path(__file__).with_name("TlsTransport.java")
    spec = ClusterSpec(
        supervisors=1,
        nimbuses=2,
        extra_jars=[compile_jar([transport], tmp_path_factory.mktemp("transport"))],
        storm_conf={
            "nimbus.thrift.tls.transport": transport.stem,
            "storm.zookeeper.session.timeout": 6000,
            "nimbus.thrift.tls.server.keystore.path": str(server.key_store),
            "nimbus.thrift.tls.server.keystore.password": STORE_PASSWORD,
            "nimbus.thrift.tls.server.truststore.path": str(authority.trust_store),
            "nimbus.thrift.tls.server.truststore.password": STORE_PASSWORD,
        },
        daemon_conf={name: {"nimbus.thrift.tls.port": port} for name, port in tls_ports.items()},
    )
    with LocalCluster(tmp_path_factory.mktemp("pair")).temporary(spec) as cluster:
        yield cluster


def roles(pair):
    """The leader and the standby."""
    port = pair.nimbus.leader().port
    return sorted(map(pair.daemon, NIMBUSES), key=lambda daemon: daemon.port != port)


@pytest.fixture
def over_tls(pair, tls_ports):
    """A client whose only seed is the standby, unless another is given."""

    def connect(trusted, identity, seed=None, **more):
        standby = roles(pair)[1]
        tls = TlsSettings(
            ca_file=trusted.ca_file,
            cert_file=identity.cert_file,
            key_file=identity.key_file,
            **more,
        )
        seed = seed or f"{standby.host}:{tls_ports[standby.name]}"
        return Nimbus(NimbusSettings(seeds=[seed], tls=tls))

    return connect


def test_a_standby_leads_the_client_to_the_leader(pair):
    leader, standby = roles(pair)
    found = Nimbus(NimbusSettings(seeds=[standby.address])).leader()
    assert (found.host, found.port) == (leader.host, leader.port)


def test_tls_carries_a_whole_submission_to_the_leader(pair, over_tls, authority, tls_ports):
    nimbus = over_tls(authority, authority.issue("hgp"))
    assert nimbus.leader().port == tls_ports[roles(pair)[0].name]
    topology_id = submit_python(nimbus, WORD_COUNT, name="secure")
    assert nimbus.conf(topology_id)["topology.name"] == "secure"
    nimbus.kill("secure")


def test_a_server_of_another_authority_is_not_trusted(over_tls, authority, tmp_path):
    with pytest.raises(NimbusError, match="its certificate is not trusted"):
        over_tls(Authority(tmp_path), authority.issue("hgp")).topologies()


def test_a_client_certificate_that_nimbus_rejects_is_an_error(over_tls, authority, tmp_path):
    with pytest.raises(NimbusError, match=r"TLS failed|reset|closed|broken pipe"):
        over_tls(authority, Authority(tmp_path).issue("stranger")).topologies()


def test_the_host_name_is_verified_unless_turned_off(over_tls, authority, tls_ports):
    identity, alias = authority.issue("hgp"), f"localhost:{tls_ports['nimbus-1']}"
    with pytest.raises(NimbusError, match=r"not trusted.*localhost"):
        over_tls(authority, identity, alias).topologies()
    assert over_tls(authority, identity, alias, verify_hostname=False).supervisors()


def test_plain_thrift_to_a_tls_port_is_an_error(pair, tls_ports):
    seed = f"127.0.0.1:{tls_ports['nimbus-1']}"
    with pytest.raises(NimbusError, match=seed):
        Nimbus(NimbusSettings(seeds=[seed], timeout_secs=2)).topologies()


def test_a_frozen_seed_leaves_time_for_the_others(pair):
    leader, standby = roles(pair)
    nimbus = Nimbus(NimbusSettings(seeds=[standby.address, leader.address], timeout_secs=3))
    frozen = psutil.Process(pair.pid(standby.name))
    frozen.send_signal(signal.SIGSTOP)
    try:
        assert nimbus.leader().port == leader.port
    finally:
        frozen.send_signal(signal.SIGCONT)


def test_a_listed_topology_is_not_taken_for_gone(pair, monkeypatch):
    """As when a new leader has yet to load the names: it lists one, and denies it."""
    nimbus = Nimbus(pair.settings.nimbus.model_copy(update={"timeout_secs": 2}))
    with pytest.raises(TopologyGoneError):
        nimbus.activate("unloaded")
    monkeypatch.setattr(nimbus, "topologies", lambda: [SimpleNamespace(name="unloaded")])
    with pytest.raises(NimbusError) as raised:
        nimbus.activate("unloaded")
    assert not isinstance(raised.value, TopologyGoneError)


@pytest.mark.faults
def test_one_client_and_the_supervisors_follow_a_failover(pair, wait_until):
    nimbus = Nimbus(pair.settings.nimbus.model_copy(update={"timeout_secs": 60}))
    leader, standby = roles(pair)
    first = submit_python(nimbus, WORD_COUNT, name="before", conf={"topology.workers": 1})
    wait_until(lambda: pair.workers(first))

    pair.stop(leader.name)
    nimbus.deactivate("before")  # waits out the election
    assert nimbus.leader().port == standby.port
    assert nimbus.info(first).status == "inactive"

    nimbus.kill("before")
    wait_until(lambda: nimbus.status(first) is None)
    wait_until(lambda: not pair.workers(first), what="the supervisor to hear the new leader")

    pair.start(leader.name)
    assert Nimbus(NimbusSettings(seeds=[leader.address])).leader().port == standby.port
