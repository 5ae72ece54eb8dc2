"""A project as `sparse quickstart` makes it, submitted by hgp and by `sparse` itself."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from hgp_cli.commands import submit
from hgp_core import InputError
from hgp_storm.link import connect
from hgp_storm.submit import wait_until_running
from tests.support.moves import RunningTopology, hgp
from tests.support.steering import watch
from tests.support.topologies import kill_topologies

SCRIPTS = Path(sysconfig.get_path("scripts"))
PROD = {
    "nimbus": "nimbus.example",
    "workers": ["a", "b", "c"],
    "options": {"topology.max.spout.pending": 7, "topology.acker.executors": 1},
    "log": {"path": "/var/log/words", "level": "WARN", "max_bytes": 5},
    "virtualenv_root": "/data/venvs/",
}


def sparse(*arguments, cwd=None):
    """As root it asks for LEIN_ROOT, even where it runs no Leiningen."""
    environment = {**os.environ, "LEIN_ROOT": "1"}
    environment.pop("STREAMPARSE_NIMBUS", None)
    subprocess.run([SCRIPTS / "sparse", *arguments], cwd=cwd, env=environment, check=True)


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quickstart")
    sparse("quickstart", "words", cwd=folder)
    return folder / "words"


@pytest.fixture
def project(pristine, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(pristine, tmp_path / "words"))
    monkeypatch.delenv("HGP_CONFIG", raising=False)
    yield folder
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


def set_environments(**environments):
    config = json.loads(Path("config.json").read_text())
    new = config["envs"]["prod"]
    config["envs"] = {name: new | keys for name, keys in environments.items()}
    Path("config.json").write_text(json.dumps(config))


def use_cluster(address):
    Path("hgp.yaml").write_text(f"nimbus: {{seeds: '{address}'}}")


@pytest.fixture
def submitted(project, monkeypatch):
    """`submitted(*arguments)` is what `hgp submit` would send to a Nimbus with two supervisors."""
    sent = SimpleNamespace()

    class Recorder:
        def __init__(self, settings):
            sent.seeds = settings.seeds

        def supervisors(self):
            return ["one", "two"]

        def submit(self, name, jar, topology, conf):
            sent.name, sent.conf, sent.bolt = name, conf, topology.bolts["count_bolt"]
            sent.shell = sent.bolt.bolt_object.shell

    def run(*arguments):
        sent.said = CliRunner().invoke(submit.command, arguments, catch_exceptions=False).stderr
        return sent

    monkeypatch.setattr(submit, "Nimbus", Recorder)
    return run


def test_a_new_project_goes_to_hgps_cluster_under_sparses_name(submitted):
    use_cluster("elsewhere:1")
    sent = submitted("wordcount")
    assert (sent.seeds, sent.name) == (("elsewhere:1",), "wordcount")
    assert (sent.conf["topology.workers"], sent.conf["topology.acker.executors"]) == (2, 2)
    assert sent.shell.execution_command == str(SCRIPTS / "streamparse_run")
    assert sent.shell.script == "-s json bolts.wordcount.WordCountBolt"


def test_an_environment_gives_the_cluster_the_settings_and_the_virtualenv(submitted):
    set_environments(prod=PROD)
    sent = submitted("wordcount", "--set", "pystorm.log.max_bytes=6")
    assert sent.seeds == ("nimbus.example:6627",)
    assert sent.shell.execution_command == "/data/venvs/wordcount/bin/streamparse_run"
    expected = {
        "topology.workers": 3,
        "topology.acker.executors": 1,
        "topology.max.spout.pending": 7,
        "pystorm.log.path": "/var/log/words",
        "pystorm.log.level": "warn",
        "pystorm.log.max_bytes": 6,
    }
    assert sent.conf.items() >= expected.items()


def test_the_environment_is_the_one_for_the_cluster(submitted):
    set_environments(prod=PROD, beta={"nimbus": "127.0.0.1:7000", "use_virtualenv": False}, any={})
    definition = Path("topologies/wordcount.py")
    definition.write_text(definition.read_text().replace("par=2", "par={'prod': 9, 'beta': 3}"))
    with pytest.raises(InputError, match="--environment: prod, beta, any"):
        submitted("wordcount")
    assert submitted("wordcount", "--environment", "prod").bolt.common.parallelism_hint == 9

    use_cluster("localhost:7000")
    sent = submitted("topologies/wordcount.py")
    assert (sent.bolt.common.parallelism_hint, sent.shell.execution_command) == (
        3,
        "streamparse_run",
    )
    with pytest.raises(InputError, match="and none is for 'any'"):
        submitted("wordcount", "--environment", "any")
    with pytest.raises(InputError, match=r"is for nimbus\.example:6627, but the settings"):
        submitted("wordcount", "--environment", "prod")
    sent = submitted("wordcount", "--environment", "prod", "--config", "hgp.yaml")
    assert (sent.seeds, sent.conf["topology.workers"]) == (("localhost:7000",), 3)


def test_another_clusters_environment_is_left_out_with_a_word(submitted):
    set_environments(prod=PROD)
    use_cluster("localhost:7000")
    sent = submitted("wordcount:WordCount")
    assert "No environment is used" in sent.said
    assert (sent.name, "pystorm.log.path" in sent.conf) == ("word-count", False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"envs": {\n"prod": {},}}', "config.json: line 2, column 1"),
        ("[]", "config.json: "),
        ('{"envs": {"prod": {"options": []}}}', "envs.prod.options"),
        ('{"envs": {"prod": {"nimbus": "a:b"}}}', "envs.prod.nimbus.*not HOST:PORT"),
        ('{"serializer": "pickle"}', "serializer"),
        ('{"envs": {"beta": {}}}', "no environment 'prod'. It has: beta"),
    ],
)
def test_a_bad_config_is_explained(submitted, content, message):
    Path("config.json").write_text(content)
    with pytest.raises(InputError, match=message):
        submitted("wordcount", "--environment", "prod")


@pytest.mark.parametrize("name", ["my words", "wörter", "a.b", "", "x" * 201])
def test_a_name_that_storm_would_break_on_is_refused(submitted, name):
    use_cluster("elsewhere:1")
    with pytest.raises(InputError, match="Storm breaks on"):
        submitted("wordcount", "--name", name)


@pytest.mark.faults
@pytest.mark.parametrize("program", ["hgp", "sparse"])
def test_the_project_is_measured_and_moved_whoever_submits_it(cluster, project, tmp_path, program):
    name = f"sent-by-{program}"  # a namesake would start in the layout of the other
    (tmp_path / name).symlink_to(SCRIPTS.parent)
    own = {
        "nimbus": cluster.daemon("nimbus-1").address,
        "workers": ["a", "b"],
        "use_ssh_for_nimbus": False,
        "install_virtualenv": False,
        "virtualenv_root": str(tmp_path),
        "log": {"path": str(tmp_path), "level": "warning"},
        "options": {"topology.hgp.managed": True, "topology.hgp.steer.acks": False},
    }
    set_environments(prod=own)
    spout = Path("src/spouts/words.py")
    spout.write_text(f"import time\n{spout.read_text()}        time.sleep(0.01)\n")
    try:
        if program == "hgp":
            hgp("submit", "wordcount", "--name", name)
        else:
            # Leiningen would put the same files into the jar.
            shutil.copytree("src", tmp_path / "jar" / "resources")
            jar = shutil.make_archive(tmp_path / "words", "zip", tmp_path / "jar")
            sparse("submit", "--local_jar_path", jar, "--override_name", name)
        (summary,) = (each for each in cluster.nimbus.topologies() if each.name == name)
        wait_until_running(cluster.nimbus, summary.id)
        with connect(cluster.settings) as link:
            running = RunningTopology(cluster, link, summary.id, summary.name)
            before = watch(running).topology(summary.id)
            assert before.hooked
            assert len(before.workers) == 2
            assert any(flow.stream.source == "word_spout" for flow in before.measurement.flows)
            plan = running.plan([[executor.first_task for executor in before.executors]])
            assert running.apply(plan).outcome == "moved"
            assert running.runs_as(plan.proposals[0].after)
        assert list(tmp_path.glob(f"pystorm_{name}_*.log"))
    finally:
        kill_topologies(cluster, {name})
