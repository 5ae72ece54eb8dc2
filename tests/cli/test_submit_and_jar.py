import json
import zipfile

import click
import pytest
import yaml
from click.testing import CliRunner

from hgp_cli.main import hgp
from hgp_cli.storm_options import set_option
from hgp_storm.jar import HOOK_CLASS, SCHEDULER_CLASS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4", 4),
        ("0.5", 0.5),
        ("True", True),
        ("null", None),
        ('["a"]', ["a"]),
        ('"4"', "4"),
        ("-Dx=1 -Dy=2", "-Dx=1 -Dy=2"),
        ("NaN", "NaN"),
        ("", ""),
    ],
)
def test_a_setting_is_json_or_else_text(text, value):
    echo = click.command()(set_option("conf", "")(lambda conf: conf))
    assert echo(["--set", f"some.key={text}"], standalone_mode=False) == {"some.key": value}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("app.jar", "Name the main class"),
        ("app.jar Main --name x", "put -- before"),
        ("flow:Flow extra", "takes no 'extra'"),
        ("flow:Flow --wrokers 2", "--wrokers"),
        ("flow:Flow --set rate", "not KEY=VALUE"),
        ("flow:Flow --set hooks=[a]", "not valid JSON"),
    ],
)
def test_a_wrong_submit_line_is_explained(words, message):
    result = CliRunner().invoke(hgp, ["submit", *words.split()])
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.cluster
def test_jar_writes_the_file_and_prints_lines_fit_for_storm_yaml(tmp_path):
    command = ["jar", "--out", str(tmp_path)]
    lines = yaml.safe_load(CliRunner().invoke(hgp, command).stdout)
    assert lines["storm.scheduler"] == SCHEDULER_CLASS
    assert lines["topology.auto.task.hooks"] == [HOOK_CLASS]
    jar = json.loads(CliRunner().invoke(hgp, [*command, "--json"]).stdout)["jar"]
    assert jar == str(tmp_path / "storm-hgp.jar")
    assert zipfile.is_zipfile(jar)
