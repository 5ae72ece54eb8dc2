import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from hgp_core.errors import InputError, UnsupportedError
from hgp_storm.settings import Settings, load_settings

CLEAN = "nimbus:\n  seeds: [a:1, b:2]\nplanning:\n  mode: pack\nmanaged: [Words]\n"
STORM_YAML = """
storm.zookeeper.servers: [zk1, zk2]
storm.zookeeper.port: 2281
nimbus.seeds: [n1]
hgp.zookeeper.root: /ours
"""


def load(folder, content, name="hgp.yaml"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(folder / name)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n"),
        "\ufeff" + CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "  \n\n"),
        CLEAN.replace("planning", "Planning").replace("mode: pack", "MODE: Pack"),
        CLEAN + "moving:\n  # warmup_secs: 5\n",
    ],
    ids=["crlf", "bom", "utf-16", "blank lines", "letter case", "empty section"],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, saved):
    settings = load(tmp_path, saved)
    assert settings == load(tmp_path, CLEAN)
    assert (settings.planning.mode, settings.managed) == ("pack", ("Words",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("daemon: {window_sec: 5}", "daemon: unknown key 'window_sec'; did you mean 'window_secs'"),
        ("daemon: {window_secs: 0}", "daemon.window_secs: Input should be greater than or equal"),
        ("daemon: {window_secs: .nan}", "daemon.window_secs: Input should be a finite number"),
        ("daemon: {window_secs: yes}", "window_secs must be a number"),
        ("nimbus: {seeds: [nimbus]}", "nimbus.seeds.0: 'nimbus' is not HOST:PORT"),
        ("zookeeper: {root: hgp}", "zookeeper.root: must be an absolute ZooKeeper path"),
        ("costs: {core: 30}", "core (30) may not cost more than worker (20)"),
        ("racks: {a: [h], b: [H]}", "'H' is in both 'a' and 'b'"),
        ("version: 2", "version: this release of hgp reads version 1 only"),
        ("managed: [a]\nmanaged: [b]", "line 2: the key 'managed' is given twice"),
        ("managed: [a\nracks: {", "line 2"),
        ("- a", "expected lines of the form key: value"),
        (b"managed: [a]\n\xff", "line 2: not UTF-8"),
        (b"\xef\xbb\xbfmanaged: [a]\n\xff", "line 2: not UTF-8"),
        ("# \u010a\nmanaged: [a]".encode("utf-16")[:-1], "line 2: not UTF-16"),
        (b"#" * (2**20 + 1), "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_names_the_file_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=r"hgp\.yaml: .*" + re.escape(message)):
        load(tmp_path, content)


def test_an_error_never_quotes_a_value_that_may_be_secret(tmp_path):
    for content in ("zookeeper: {password: hunter2}", "zookeeper: {secret_file: 'hunter2"):
        with pytest.raises(InputError) as raised:
            load(tmp_path, content)
        assert "hunter2" not in str(raised.value)


def test_a_storm_yaml_serves_as_settings(tmp_path):
    settings = load(tmp_path, STORM_YAML, "storm.yaml")
    assert settings.nimbus.seeds == ("n1:6627",)
    assert settings.zookeeper.servers == ("zk1:2281", "zk2:2281")
    assert settings.zookeeper.root == "/ours"


def test_an_ensemble_of_our_own_in_the_storm_yaml_is_the_one_to_read(tmp_path):
    own = STORM_YAML + "hgp.zookeeper.servers: ['a:1', 'b:2/jail']"
    zookeeper = load(tmp_path, own, "storm.yaml").zookeeper
    assert (zookeeper.servers, zookeeper.chroot) == (("a:1", "b:2"), "/jail")


def test_own_keys_win_over_the_storm_yaml_and_paths_start_beside_the_file(tmp_path):
    (tmp_path / "storm.yaml").write_text(STORM_YAML)
    settings = load(tmp_path, "storm_yaml: storm.yaml\nzookeeper: {root: /a, secret_file: s}")
    assert settings.zookeeper.servers == ("zk1:2281", "zk2:2281")
    assert (settings.zookeeper.root, settings.zookeeper.secret_file) == ("/a", tmp_path / "s")


def test_kerberos_is_named_as_unsupported(tmp_path):
    plugin = "org.apache.storm.security.auth.kerberos.KerberosSaslTransportPlugin"
    with pytest.raises(UnsupportedError, match="does not support Kerberos"):
        load(tmp_path, f"storm.thrift.transport: {plugin}", "storm.yaml")


def test_every_key_is_documented():
    docs = "".join(page.read_text() for page in (Path(__file__).parents[3] / "docs").glob("*.md"))
    for name, field in Settings.model_fields.items():
        keys = (
            field.default.__class__.model_fields if isinstance(field.default, BaseModel) else [name]
        )
        assert [key for key in keys if not re.search(rf"[`.]{key}`", docs)] == []
