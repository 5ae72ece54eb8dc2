import re
from pathlib import Path
from typing import get_args

import pytest
import yaml
from pydantic import BaseModel

from hgp_core.errors import InputError
from hgp_storm.model import Snapshot, files
from hgp_storm.planning import make_plan
from hgp_storm.settings import Settings, load_settings
from tests.support.snapshots import many_tenants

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
        CLEAN.replace(": ", ":\t"),
        CLEAN + "moving:\n  # warmup_secs: 5\n",
    ],
    ids=["crlf", "bom", "utf-16", "blank lines", "letter case", "tabs", "empty section"],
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
        ("racks:\n  east:", "racks: 'east' needs a list of hosts"),
        ('storm_yaml: ""', "storm_yaml: must name a file"),
        ("storm.yaml: /opt/storm.yaml", "unknown key 'storm.yaml'; did you mean 'storm_yaml'"),
        ("managed: [a]\nnimbus.timeout_secs: 5", "unknown key 'nimbus.timeout_secs'"),
        ("version: 2", "version: this release of hgp reads version 1 only"),
        ("managed: [a]\nmanaged: [b]", "line 2: the key 'managed' is given twice"),
        ("managed: [a\nracks: {", "line 2"),
        ("costs: {rack: 1.0e+308}", "costs.rack: may be at most 1,000,000,000,000,000"),
        ("planning: {heavy_tuple_bytes: 1.0e-320}", "heavy_tuple_bytes: is too close to zero"),
        ("moving: {verify_secs: 1e10}", "moving.verify_secs: may be at most 1,000,000,000"),
        ("zookeeper: {session_timeout_secs: 1e7}", "less than or equal to 2000000"),
        ("version: 1" + ":1" * 1000, "line 1: a number may have at most 100 digits"),
        ("\nmanaged: !!bool x", "line 2: not a valid bool"),
        ("managed: !!timestamp x", "line 1: not a valid timestamp"),
        ("managed: [2020-13-45]", "line 1: not a valid timestamp"),
        ('storm_yaml: "a\\0b"', "storm_yaml: a path may not hold a NUL"),
        ("storm_yaml: ~no-such-user/a", "storm_yaml: ~no-such-user is no known home folder"),
        ("\nstorm_yaml: a\0b", "line 2: not a YAML text file"),
        ('nimbus: {seeds: ["a\\0b:1"]}', "is not HOST:PORT"),
        ("nimbus: {seeds: [a..b:1]}", "is not HOST:PORT"),
        ("managed: &a [*a]", "line 1: it is nested more than 50 deep, or contains itself"),
        ("- a", "expected lines of the form key: value"),
        (b"managed: [a]\n\x81", "line 2: not UTF-8"),
        (b"\xef\xbb\xbfmanaged: [a]\n\x81", "line 2: not UTF-8"),
        ("# \u010a\nmanaged: [a]".encode("utf-16")[:-1], "line 2: not UTF-16"),
        (b"#" * (2**20 + 1), "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_names_the_file_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=r"hgp\.yaml: .*" + re.escape(message)):
        load(tmp_path, content)


def test_a_key_without_a_value_gets_its_default_and_a_warning(tmp_path, caplog):
    settings = load(tmp_path, "planning:\n  Mode:\nmoving:\nagent: {host: null}\nstorm_yaml:\n")
    assert settings == Settings()
    path = tmp_path / "hgp.yaml"
    assert caplog.messages == [
        f"{path}: {key} has no value, so its default is used"
        for key in ("planning.mode", "storm_yaml")
    ]


def leaves(kind=Settings, prefix=()):
    for name, field in kind.model_fields.items():
        kinds = field.annotation, *get_args(field.annotation)
        section = next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)
        yield from leaves(section, (*prefix, name)) if section else [((*prefix, name), field)]


def setting(keys, value):
    return "".join(f"{{{key}: " for key in keys) + value + "}" * len(keys)


@pytest.mark.parametrize("number", ["1.0e+308", "'1e308'", "9" * 30, "-1", ".inf", "1.0e-320"])
def test_no_setting_takes_an_absurd_number(tmp_path, number):
    numeric = [keys for keys, field in leaves() if field.annotation in (int, float)]
    assert len(numeric) > 30
    for keys in numeric:
        with pytest.raises(InputError, match=re.escape(".".join(keys))):
            load(tmp_path, setting(keys, number))


def test_no_path_takes_a_nul(tmp_path):
    paths = [keys for keys, field in leaves() if "Path" in str(field.annotation)]
    assert len(paths) == 18
    for keys in paths:
        with pytest.raises(
            InputError, match=r"may not hold a NUL|(ca_file|mechanism): Field required"
        ):
            load(tmp_path, setting(keys, '"a\\0b"'))


@pytest.mark.parametrize("name", ["hgp.yaml", "storm.yaml"])
def test_no_tag_gives_a_traceback(tmp_path, name):
    tags = [tag for tag in yaml.SafeLoader.yaml_constructors if tag]
    for tag in (*tags, "tag:yaml.org,2002:python/name:os.getcwd", "other"):
        for value in ("x", "''", "[x]", "{x: y}", "{[x]: y}", "{=: x}"):
            with pytest.raises(InputError, match=re.escape(name)):
                load(tmp_path, f"costs: {{rack: [!<{tag}> {value}]}}", name)


@pytest.mark.parametrize("name", ["hgp.yaml", "storm.yaml"])
@pytest.mark.parametrize("level", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_may_not_multiply(tmp_path, name, level):
    lines = ["a0: &a0 {x: y}"]
    lines += [f"a{n + 1}: &a{n + 1} " + level.format(f"*a{n}, " * 9) for n in range(12)]
    with pytest.raises(InputError, match=r"\.yaml: line 7: its aliases expand past 2 MiB"):
        load(tmp_path, "\n".join([*lines, "storm.zookeeper.servers: *a12"]), name)


def test_an_ordinary_alias_works(tmp_path):
    settings = load(tmp_path, "nimbus.seeds: &all [a]\nstorm.zookeeper.servers: *all", "storm.yaml")
    assert settings.zookeeper.servers == ("a:2181",)


@pytest.mark.parametrize("line", ["storm.zookeeper.servers: [[a]]", "storm.zookeeper.port: [1]"])
def test_a_bad_address_in_a_storm_yaml_is_named_by_its_key(tmp_path, line):
    with pytest.raises(InputError, match=line.partition(" ")[0] + " expected a"):
        load(tmp_path, line, "storm.yaml")


def test_a_flag_is_checked_like_its_setting():
    with pytest.raises(InputError, match=r"deciding\.cooldown_secs: may be at most"):
        Settings().changed("deciding", cooldown_secs=1e308)


def test_a_plan_is_made_at_the_ends_of_the_ranges(tmp_path):
    settings = load(
        tmp_path,
        "costs: {rack: 1e15, node: 1e15, socket: 1e-9, worker: 1e-9, core: 0}\n"
        "planning: {heavy_tuple_bytes: 1e-9, imbalance: 1e15, light_imbalance: 1e15,"
        f" max_worker_heap_mb: 1e15, effort: 1e-9, seed: {2**64 - 1}}}",
    )
    world = many_tenants(40, 3)
    (proposal,) = make_plan(world, settings).proposals
    assert sum(len(worker.executors) for worker in proposal.after) == 40


def test_a_file_of_countless_objects_is_never_built(tmp_path):
    (path := tmp_path / "snapshot.json").write_text("[" + "{}," * 1_000_000 + "{}]")
    with pytest.raises(InputError, match=r"snapshot\.json: it holds 1,000,002 objects"):
        files.load(Snapshot, path)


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


def test_every_key_is_documented():
    docs = "".join(page.read_text() for page in (Path(__file__).parents[3] / "docs").glob("*.md"))
    for name, field in Settings.model_fields.items():
        keys = (
            field.default.__class__.model_fields if isinstance(field.default, BaseModel) else [name]
        )
        assert [key for key in keys if not re.search(rf"[`.]{key}`", docs)] == []
