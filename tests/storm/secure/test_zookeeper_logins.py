"""Logging in to a real ZooKeeper that requires SASL, with a real KDC."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from hgp_storm.errors import ZooKeeperError
from hgp_storm.local import kdc
from hgp_storm.local.directory import free_ports
from hgp_storm.settings import ZooKeeperSettings
from hgp_storm.store import Store
from tests.support.realm import (
    doctor,
    from_cache,
    kinit,
    login_of,
    settings_file,
    short_lived_user,
    tickets_issued,
)
from tests.support.zookeeper import LoneZooKeeper


@pytest.fixture(scope="module")
def zookeeper(tmp_path_factory):
    with LoneZooKeeper(tmp_path_factory.mktemp("a realm"), security="kerberos") as server:
        yield server


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.setenv("KRB5_CONFIG", os.devnull)


def store_at(server, sasl, **settings):
    return Store(ZooKeeperSettings(servers=server.address, sasl=sasl, **settings))


def answers(store):
    return store.session.stat("absent") is None


def refusal(server, sasl, **settings):
    with store_at(server, sasl, **settings) as store, pytest.raises(ZooKeeperError) as raised:
        answers(store)
    return str(raised.value)


def test_a_keytab_is_enough_and_its_ticket_serves_every_connection(zookeeper):
    login = short_lived_user(zookeeper.cluster, "hourly", 3600)
    for _ in range(3):
        with store_at(zookeeper, login) as store:
            assert store.move_lock.try_take("the test")
    assert tickets_issued(zookeeper.cluster, "hourly") == 1


def test_without_sasl_the_missing_setting_is_named(zookeeper):
    assert "Set zookeeper.sasl" in refusal(zookeeper, None)


def test_a_session_starts_once_there_is_a_ticket(zookeeper, tmp_path, wait_until):
    with store_at(zookeeper, from_cache(zookeeper.cluster, tmp_path / "cache")) as store:
        with pytest.raises(ZooKeeperError, match=r"there is no Kerberos ticket.*kinit"):
            answers(store)
        kinit(zookeeper.cluster, "reader", tmp_path / "cache")
        wait_until(lambda: answers(store), ignoring=ZooKeeperError)


def test_each_wrong_principal_is_told_apart(zookeeper, tmp_path):
    cluster = zookeeper.cluster
    cache = kinit(cluster, "reader", tmp_path / "cache")
    gone, outdated = (short_lived_user(cluster, name, 60) for name in ("gone", "outdated"))
    kdc.administer(
        cluster.directory,
        ["delprinc -force gone", "cpw -randkey outdated", "addprinc -randkey other/127.0.0.1"],
    )
    for login, message in [
        (login_of(cluster, principal="tenant"), "must show the keys of tenant"),
        (from_cache(cluster, cache, principal="tenant"), "the ticket is not tenant's"),
        (gone, "wrong principal (Client 'gone@HGP.LOCAL' not found"),
        (outdated, "does not accept the keys in"),
        (login_of(cluster, service="zk"), "wrong principal for the server (Server zk/127.0.0.1"),
        (login_of(cluster, service="other"), "rejects hgp's ticket for other/127.0.0.1"),
        (login_of(cluster, keytab=tmp_path / "absent"), "absent: No such file"),
        (login_of(cluster, keytab=cache), "`klist -k` must show any keys"),
    ]:
        assert message in refusal(zookeeper, login)


@pytest.mark.parametrize("has_ticket_for_the_server", [False, True])
def test_the_doctor_finds_a_wrong_clock(zookeeper, tmp_path, has_ticket_for_the_server):
    login = from_cache(zookeeper.cluster, kinit(zookeeper.cluster, "reader", tmp_path / "cache"))
    if has_ticket_for_the_server:
        with store_at(zookeeper, login) as store:
            assert answers(store)
    config = settings_file(
        tmp_path / "hgp.yaml",
        zookeeper={"servers": zookeeper.address, "sasl": login},
        nimbus={"seeds": f"127.0.0.1:{next(free_ports())}"},
    )
    assert doctor(config, clock_offset="+20m")["ZooKeeper"].startswith("clock skew")


def test_a_frozen_kdc_holds_no_call_past_its_deadline(zookeeper):
    pid = zookeeper.cluster.pid("kdc")
    os.kill(pid, signal.SIGSTOP)
    try:
        message = refusal(zookeeper, login_of(zookeeper.cluster, "tenant"), timeout_secs=1)
    finally:
        os.kill(pid, signal.SIGCONT)
    assert "did not answer within 1 s" in message or "KDC does not answer" in message


@pytest.mark.faults
def test_a_session_outlives_its_ticket(zookeeper, tmp_path, wait_until):
    cluster = zookeeper.cluster
    login = short_lived_user(cluster, "brief", 5)
    with store_at(zookeeper, login) as store:
        assert answers(store)
        cache = kinit(cluster, "brief", tmp_path / "cache")
        wait_until(lambda: subprocess.run(["klist", "-s", "-c", cache]).returncode)
        assert "ticket has expired" in refusal(zookeeper, from_cache(cluster, cache))
        issued = tickets_issued(cluster, "brief")
        zookeeper.stop()
        zookeeper.start()
        wait_until(lambda: answers(store), ignoring=ZooKeeperError)
        assert tickets_issued(cluster, "brief") > issued


@pytest.mark.faults
@pytest.mark.cluster
def test_a_password_that_is_mended_needs_no_restart(tmp_path, wait_until):
    with LoneZooKeeper(tmp_path / "zookeeper", security="digest") as server:
        (file := tmp_path / "secret").write_text("reader:wrong")
        with store_at(server, login_of(server.cluster, secret_file=file)) as store:
            with pytest.raises(ZooKeeperError, match="does not accept the user 'reader'"):
                answers(store)
            shutil.copy(login_of(server.cluster, "reader")["secret_file"], file)
            wait_until(lambda: answers(store), ignoring=ZooKeeperError)


@pytest.mark.parametrize(("mechanism", "library"), [("kerberos", "gssapi"), ("digest", "puresasl")])
def test_a_plain_install_names_the_extra(tmp_path, mechanism, library):
    nimbus = {"seeds": f"127.0.0.1:{next(free_ports())}", "sasl": {"mechanism": mechanism}}
    config = settings_file(
        tmp_path / "hgp.yaml", nimbus=nimbus, zookeeper={"servers": nimbus["seeds"]}
    )
    without = f"import sys; sys.modules[{library!r}] = None; from hgp_cli.main import main; main()"
    command = [sys.executable, "-c", without, "status", "--config", config]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.endswith(f'pip install ".[{mechanism}]"\n')
