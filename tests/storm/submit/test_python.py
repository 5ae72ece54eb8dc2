import io
import subprocess
import sys
import types
import zipfile

import pytest

from hgp_core.errors import InputError
from hgp_storm.submit import submit_python
from tests.support.topologies import kill_topologies

PROJECT = {
    "config.json": "{}",
    "topologies/greeting.py": """
from streamparse import Topology
from spouts.greeter import Greeter

class DailyGreeting(Topology):
    config = {"whom": "nobody", "kept": 1}
    greeter = Greeter.spec()
""",
    "src/spouts/__init__.py": "",
    "src/spouts/greeter.py": """
import pathlib, time
from streamparse import Spout

class Greeter(Spout):
    outputs = ["text"]

    def initialize(self, conf, context):
        import punctuation
        words = pathlib.Path("greeting.txt").read_text()
        pathlib.Path(conf["out"]).write_text(words + conf["whom"] + punctuation.END)

    def next_tuple(self):
        time.sleep(0.02)
        self.emit(["hello"])
""",
    "src/greeting.txt": "hello, ",
    "punctuation.py": "import math, yaml\nEND = '!'",
    "unrelated.py": "",
    "src/.env": "",
}


class Recorder:
    def submit(self, name, jar, topology, conf):
        self.name, self.topology, self.conf = name, topology, conf
        self.files = {
            n.removeprefix("resources/") for n in zipfile.ZipFile(io.BytesIO(jar)).namelist()
        }


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in PROJECT.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


def test_a_users_own_project_runs_on_storm(cluster, project):
    command = [sys.executable, "-P", "-m", "hgp_cli", "submit", "greeting:DailyGreeting", "--wait"]
    options = [
        "--set",
        "whom=Storm",
        "--set",
        f"out={project}/out",
        "--config",
        cluster.config_file,
    ]
    try:
        subprocess.run([*command, *options], check=True)
        assert (project / "out").read_text() == "hello, Storm!"
    finally:
        kill_topologies(cluster, {"daily-greeting"})


@pytest.mark.parametrize("module", ["greeting", "topologies.greeting", "topologies/greeting.py"])
def test_the_jar_holds_what_the_components_need_and_no_more(project, module):
    submit_python(nimbus := Recorder(), f"{module}:DailyGreeting")
    needed = {"spouts/__init__.py", "spouts/greeter.py", "greeting.txt", "punctuation.py"}
    assert nimbus.files == {".keep", *needed}


def test_lent_libraries_and_modules_without_a_file_stay_behind(project, monkeypatch):
    (lent := project / "other" / "site-packages").mkdir(parents=True)
    (lent / "library.py").write_text("")
    monkeypatch.syspath_prepend(lent)
    monkeypatch.setitem(sys.modules, "generated", types.ModuleType("generated"))
    (project / "punctuation.py").write_text("import library, generated")
    submit_python(nimbus := Recorder(), "greeting:DailyGreeting")
    assert "punctuation.py" in nimbus.files
    assert "library.py" not in nimbus.files


def test_overrides_apply_without_changing_the_class(project):
    nimbus = Recorder()
    for runner in ("/first/streamparse_run", "/second/streamparse_run"):
        submit_python(nimbus, "greeting:DailyGreeting", conf={"whom": "all"}, runner=runner)
        assert nimbus.topology.spouts["greeter"].spout_object.shell.execution_command == runner
    assert (nimbus.name, nimbus.conf["whom"], nimbus.conf["kept"]) == ("daily-greeting", "all", 1)


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("greeting:", "", "neither MODULE:CLASS"),
        ("greting", "", "has no topology 'greting'. It has: greeting"),
        ("absent:Flow", "", "No module named 'absent'"),
        ("absent.py:Flow", "", "absent.py: no such file"),
        ("greeting:Greeter", "", "no streamparse topology Greeter. It has: DailyGreeting"),
        ("own:Flow", "\n1 / 0", r"ZeroDivisionError.*own\.py, line 2"),
        ("own:Flow", "def (", r"SyntaxError.*own\.py, line 1"),
        (
            "own:Flow",
            "from greeting import *\nclass Flow(Topology): a = Greeter.spec(par={'prod': 2})",
            "Give it one number",
        ),
    ],
)
def test_a_bad_target_is_explained(project, target, source, message):
    (project / "own.py").write_text(source)
    with pytest.raises(InputError, match=message):
        submit_python(Recorder(), target)
