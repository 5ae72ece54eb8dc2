"""storm.yaml means to hgp what it means to Storm."""

from pathlib import Path

import pytest
import yaml

from hgp_core import InputError, UnsupportedError
from hgp_storm.errors import NimbusError
from hgp_storm.jar.jaas import TRANSPORTS
from hgp_storm.nimbus.wire import tls_context
from hgp_storm.settings import load_settings

PLAIN = "org.apache.storm.security.auth.SimpleTransportPlugin"
KERBEROS = {"storm.thrift.transport": TRANSPORTS["kerberos"]}
NIMBUS_TLS = {
    "nimbus.thrift.client.use.tls": True,
    "nimbus.thrift.tls.port": 7627,
    "nimbus.thrift.tls.client.truststore.path": "/ca.jks",
    "nimbus.thrift.tls.client.cert.path": "/client.pem",
    "nimbus.thrift.tls.client.key.path": "/client.key",
}
ZOOKEEPER_TLS = {
    "storm.zookeeper.ssl.enable": True,
    "storm.zookeeper.ssl.truststore.path": "/ca.pem",
    "storm.zookeeper.ssl.keystore.path": "/client.pem",
    "storm.zookeeper.ssl.hostnameVerification": False,
}


@pytest.fixture
def load(tmp_path):
    def from_files(storm, **own):
        (tmp_path / "storm.yaml").write_text(yaml.safe_dump(storm))
        (tmp_path / "hgp.yaml").write_text(yaml.safe_dump({"storm_yaml": "storm.yaml", **own}))
        return load_settings(tmp_path / "hgp.yaml")

    return from_files


@pytest.mark.parametrize("name", ["storm.yaml", "east.yaml"])
@pytest.mark.parametrize(
    ("content", "port"),
    [
        (b"nimbus.thrift.port: 7000\t\nui.port: 1\t# the page\n", 7000),
        (b"# Gr\xf6\xdfe\nnimbus.thrift.port: 7000\n", 7000),
        (b"nimbus.thrift.port: 1\nnimbus.thrift.port: 7000\n", 7000),
        (b"logviewer.port: 1\ntopology.debug: true\n", 6627),
    ],
)
def test_what_storm_accepts_is_accepted(tmp_path, name, content, port):
    (tmp_path / name).write_bytes(content)
    assert load_settings(tmp_path / name).nimbus.seeds == (f"localhost:{port}",)


@pytest.mark.parametrize("name", ["hgp.yaml", "east.yaml"])
def test_a_dotted_key_of_hgps_does_not_make_a_storm_yaml(tmp_path, name):
    (tmp_path / name).write_text("daemon.window_secs: 5")
    with pytest.raises(InputError, match="unknown key"):
        load_settings(tmp_path / name)


def test_the_key_of_storm_1_is_ignored_with_a_warning(load, caplog):
    assert load({"nimbus.host": "old"}).nimbus.seeds == ("localhost:6627",)
    assert "Storm 2 ignores nimbus.host" in caplog.text


@pytest.mark.parametrize(
    ("general", "own", "mechanism"),
    [
        (TRANSPORTS["kerberos"], None, "kerberos"),
        (TRANSPORTS["kerberos"], PLAIN, None),
        (PLAIN, "org.apache.storm.security.auth.digest.DigestSaslTransportPlugin", "digest"),
    ],
)
def test_nimbuss_own_transport_wins(load, general, own, mechanism):
    sasl = load({"storm.thrift.transport": general, "nimbus.thrift.transport": own}).nimbus.sasl
    assert (sasl and sasl.mechanism) == mechanism


def test_an_unknown_sasl_transport_must_be_named(load):
    storm = {"nimbus.thrift.transport": "com.example.OurSaslPlugin"}
    with pytest.raises(UnsupportedError, match=r"nimbus\.thrift\.transport.*OurSaslPlugin"):
        load(storm)
    assert load(storm, nimbus={"sasl": {"mechanism": "kerberos"}}).nimbus.sasl


def test_the_jaas_file_gives_the_service_but_never_storms_keytab(load, tmp_path):
    (jaas := tmp_path / "jaas.conf").write_text(
        '/* StormClient { serviceName="old"; }; */\n'
        'Client { Module required serviceName="zookeeper"; };\n'
        'StormClient { Module required // serviceName="older"\n'
        '  keyTab="file:///storm.keytab" serviceName="nimbus"; };'
    )
    storm = KERBEROS | {"java.security.auth.login.config": str(jaas)}
    assert (load(storm).nimbus.sasl.service, load(storm).nimbus.sasl.keytab) == ("nimbus", None)
    sasl = load(storm, nimbus={"sasl": {"mechanism": "kerberos", "keytab": "own"}}).nimbus.sasl
    assert (sasl.service, sasl.keytab) == ("nimbus", tmp_path / "own")
    jaas.unlink()
    assert load(storm).nimbus.sasl.service is None


def test_a_client_that_uses_tls_takes_that_port_and_no_sasl(load):
    nimbus = load(KERBEROS | NIMBUS_TLS).nimbus
    assert (nimbus.seeds, nimbus.sasl) == (("localhost:7627",), None)
    assert (nimbus.tls.cert_file, nimbus.tls.key_file) == (Path("/client.pem"), Path("/client.key"))
    with pytest.raises(NimbusError, match=r"ca\.jks.*from Java's key stores"):
        tls_context(nimbus.tls)
    assert load(NIMBUS_TLS, nimbus={"tls": {"ca_file": "/ca.pem"}}).nimbus.tls.cert_file is None
    assert load(NIMBUS_TLS, nimbus={"seeds": "plain:6627"}).nimbus.tls is None


def test_tls_to_zookeeper_follows_storms_keys(load):
    tls = load(ZOOKEEPER_TLS).zookeeper.tls
    assert (tls.ca_file, tls.cert_file) == (Path("/ca.pem"), Path("/client.pem"))
    assert not tls.verify_hostname
    assert load(ZOOKEEPER_TLS | {"storm.zookeeper.ssl.enable": False}).zookeeper.tls is None


@pytest.mark.parametrize(
    ("storm", "own", "message"),
    [
        ({"storm.zookeeper.ssl.enable": "true"}, {}, "ssl.enable: expected true or false"),
        ({"storm.zookeeper.ssl.enable": True}, {}, "truststore.path: it is needed"),
        ({}, {"sasl": {"mechanism": "digest", "keytab": "k"}}, "keytab is not for"),
        ({}, {"sasl": {"mechanism": "kerberos", "keytab": "k", "ticket_cache": "c"}}, "either"),
        ({}, {"sasl": {"mechanism": "kerberos"}, "tls": {"ca_file": "ca"}}, "either tls or sasl"),
    ],
)
def test_a_contradiction_is_named(load, storm, own, message):
    with pytest.raises(InputError, match=message):
        load(storm, nimbus=own)
