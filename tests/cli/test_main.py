from pathlib import Path

import pytest
from click.testing import CliRunner

from hgp_cli import commands
from hgp_cli.main import hgp


def test_the_help_lists_every_command_once():
    lines = CliRunner().invoke(hgp, ["--help"]).output.splitlines()
    listed = [line.split()[0] for line in lines if line[:2] == "  " and line[2].islower()]
    modules = Path(commands.__file__).parent.glob("[a-z]*.py")
    assert sorted(listed) == sorted(module.stem for module in modules)


@pytest.mark.parametrize(
    ("typed", "ending"),
    [("staus", "Did you mean 'status'?"), ("PLAN", "Did you mean 'plan'?"), ("xyz", "'xyz'.")],
)
def test_a_mistyped_command_fails_with_a_suggestion_if_one_is_near(typed, ending):
    result = CliRunner().invoke(hgp, [typed])
    assert result.exit_code == 2
    assert result.output.strip().endswith(ending)
