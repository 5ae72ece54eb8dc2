"""The store, against a real ZooKeeper."""

import gzip
import logging
import random

import pytest
from kazoo.exceptions import NoAuthError

from hgp_core.errors import InputError
from hgp_storm.errors import FencedError, ZooKeeperError
from hgp_storm.local.directory import free_ports
from hgp_storm.model import Worker
from hgp_storm.settings import TlsSettings, ZooKeeperSettings, load_settings
from hgp_storm.store import CorePlan, DaemonReport, Pause, Sample, Store, codec
from tests.support.certificates import STORE_PASSWORD, Authority
from tests.support.proxy import Proxy
from tests.support.zookeeper import LoneZooKeeper


def cores(topology_id="words-1-1", executors=(1, 2)):
    worker = Worker(supervisor="s", port=1, executors=executors)
    return CorePlan(topology_id=topology_id, planned_at=1, workers=[worker])


def sample(port):
    return Sample(
        topology_id="t", supervisor="s", port=port, pid=1, started_ms=1, uptime_ms=1,
        report_secs=1, executors=[],
    )  # fmt: skip


@pytest.mark.parametrize("name", ["a/b", "..", "naïve 🌩", "x~0~1", "a@b", "50%", "\x00\n"])
def test_any_name_is_one_step_of_a_path(store, name):
    store.publish_cores(store.move_lock.try_take("me"), cores(name))
    assert store.core_plans() == {name: cores(name)}


def test_a_document_past_a_megabyte_is_split_and_leaves_no_parts_behind(store):
    lease = store.move_lock.try_take("me")
    large = cores(executors=random.Random(0).sample(range(2**62), 150_000))
    for _ in range(2):
        store.publish_cores(lease, large)
    assert store.core_plans() == {large.topology_id: large}
    assert len(store.session.children("cores")) == 1 + 2
    store.publish_cores(lease, cores())
    assert store.session.children("cores") == ["words-1-1"]


def test_only_one_holds_a_lock(store, settings):
    with Store(settings) as other:
        assert store.move_lock.try_take("first")
        assert not store.move_lock.try_take("the same process again")
        assert not other.move_lock.try_take("second")
        assert other.move_lock.holder() == "first"
        store.move_lock.release()
        assert other.move_lock.try_take("second")


def test_zookeeper_rejects_a_holder_that_was_cut_off(zookeeper, settings, store, wait_until):
    with Proxy(zookeeper.address) as proxy:
        brief = settings.model_copy(update={"servers": (proxy.address,), "session_timeout_secs": 2})
        with Store(brief) as deposed:
            stale = deposed.move_lock.try_take("deposed")
            proxy.cut()
            store.publish_cores(wait_until(lambda: store.move_lock.try_take("heir")), cores())
            proxy.mend()
            wait_until(deposed.move_lock.holder, ignoring=(ZooKeeperError,))
            with pytest.raises(FencedError):
                deposed.publish_cores(stale, cores(executors=(9,)))
            with pytest.raises(FencedError):
                deposed.withdraw_cores(stale, "words-1-1")
            deposed.move_lock.release()
    assert store.core_plan("words-1-1") == cores()
    assert store.move_lock.holder() == "heir"


def test_a_deposed_leader_cannot_take_the_move_lock(store, settings, stranger):
    leadership = store.leader_lock.try_take("deposed")
    stranger.delete(f"{settings.root}/locks/leader")
    with Store(settings) as heir:
        assert heir.leader_lock.try_take("heir")
        with pytest.raises(FencedError):
            store.move_lock.try_take("deposed", under=leadership)
        assert heir.move_lock.holder() is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "cut short"),
        (b"plain text", "not gzipped"),
        (codec.encode(sample(2))[:-9], "cut short"),
        (gzip.compress(b'{"version": 2}'), "version 1 only"),
        (gzip.compress(b'{"version": 1, "parts": 2, "token": "x"}'), "part of it is missing"),
        (gzip.compress(b" " * 20 * 2**20), "inflates past"),
    ],
    ids=["empty", "plain", "truncated", "newer", "torn", "huge"],
)
def test_a_bad_sample_hides_no_other(store, settings, stranger, data, cause):
    stranger.create(f"{settings.root}/samples/t@s@1@1", codec.encode(sample(1)), makepath=True)
    stranger.create(f"{settings.root}/samples/t@s@2@1", data)
    samples, (fault,) = store.samples()
    assert samples == [sample(1)]
    assert cause in fault.cause


def test_an_ephemeral_node_passes_to_the_newer_session(store, settings):
    report = DaemonReport(actor="me", authority="apply", leader=False, listen="", time=1)
    with Store(settings) as earlier:
        earlier.publish_report(report)
        store.publish_report(report)
    assert store.reports() == [report]


def test_under_a_chroot_with_acls_the_hook_writes_samples_and_no_plan(
    settings, stranger, tmp_path, caplog
):
    caplog.set_level(logging.DEBUG)
    (own := tmp_path / "own").write_text("\ufeffhgp:own-secret\r\n")
    (hook := tmp_path / "hook").write_text("hook:hook-secret")
    chroot = f"{settings.root}/chroot"
    secured = settings.model_copy(
        update={"chroot": chroot, "root": "/hgp", "secret_file": own, "hook_secret_file": hook}
    )
    with Store(secured) as store:
        store.set_pause(Pause(since=1, actor="me"))
        with pytest.raises(NoAuthError):
            stranger.get(f"{chroot}/hgp/paused")
        assert "secret" not in caplog.text
        stranger.add_auth("digest", "hook:hook-secret")
        stranger.create(f"{chroot}/hgp/samples/t@s@1@1", codec.encode(sample(1)))
        with pytest.raises(NoAuthError):
            stranger.create(f"{chroot}/hgp/plans/t")
        assert store.samples() == ([sample(1)], [])
    anonymous = secured.model_copy(update={"secret_file": None, "hook_secret_file": None})
    with Store(anonymous) as store, pytest.raises(ZooKeeperError, match="secret_file"):
        store.pause()


def test_a_call_to_a_silent_server_ends(zookeeper, settings):
    with Proxy(zookeeper.address) as proxy:
        hasty = settings.model_copy(update={"servers": (proxy.address,), "timeout_secs": 2})
        with Store(hasty) as store:
            proxy.cut()
            with pytest.raises(ZooKeeperError, match="did not answer within 2 s"):
                store.cluster()


@pytest.mark.cluster
def test_tls_with_a_client_certificate(tmp_path):
    authority = Authority(tmp_path / "keys")
    server, client = authority.issue("server"), authority.issue("client")
    port = next(free_ports())
    conf = {
        "secureClientPort": port,
        "secureClientPortAddress": "127.0.0.1",
        "serverCnxnFactory": "org.apache.storm.shade.org.apache.zookeeper.server"
        ".NettyServerCnxnFactory",
        "ssl.keyStore.location": server.key_store,
        "ssl.keyStore.password": STORE_PASSWORD,
        "ssl.trustStore.location": authority.trust_store,
        "ssl.trustStore.password": STORE_PASSWORD,
    }
    tls = TlsSettings(
        ca_file=authority.ca_file, cert_file=client.cert_file, key_file=client.key_file
    )
    foreign = tls.model_copy(update={"ca_file": Authority(tmp_path / "other").ca_file})
    address = [f"127.0.0.1:{port}"]
    with LoneZooKeeper(tmp_path / "zookeeper", conf):
        with Store(ZooKeeperSettings(servers=address, tls=tls, timeout_secs=30)) as store:
            store.set_pause(Pause(since=1, actor="me"))
            assert store.pause().actor == "me"
        key_store = tmp_path / "client.pem"
        key_store.write_bytes(client.key_file.read_bytes() + client.cert_file.read_bytes())
        (storm_yaml := tmp_path / "storm.yaml").write_text(
            f"storm.zookeeper.servers: [127.0.0.1]\nstorm.zookeeper.port: {port}\n"
            f"storm.zookeeper.ssl.enable: true\nstorm.zookeeper.ssl.keystore.path: {key_store}\n"
            f"storm.zookeeper.ssl.truststore.path: {authority.ca_file}\n"
        )
        with Store(load_settings(storm_yaml).zookeeper) as store:
            assert store.pause().actor == "me"
        untrusting = ZooKeeperSettings(servers=address, tls=foreign, timeout_secs=1)
        with Store(untrusting) as store, pytest.raises(ZooKeeperError):
            store.pause()


def test_an_unusable_certificate_is_named_at_once(tmp_path):
    (ca_file := tmp_path / "ca.pem").write_text("no certificate")
    with pytest.raises(InputError, match=r"zookeeper\.tls.*ca\.pem"):
        Store(ZooKeeperSettings(tls=TlsSettings(ca_file=ca_file)))
