import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[3] / "docs"


def test_the_examples_of_the_library_page_hold():
    result = doctest.testfile(str(DOCS / "library.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("name", ["algorithm", "engine", "solve", "solver-files"])
def test_the_commands_of_a_page_print_what_it_shows(tmp_path, name):
    page = (DOCS / f"{name}.md").read_text(encoding="utf-8")
    for file, text in re.findall(r"`(\w+\.(?:csv|yaml))`[^`]*```(?:csv|yaml)\n([^`]*)", page):
        (tmp_path / file).write_text(text)
    lines = "".join(re.findall(r"```console\n([^`]*)", page)).splitlines()
    script = [f'hgp() {{ {shlex.quote(sys.executable)} -m hgp_cli "$@"; }}']
    script += [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
    printed = subprocess.check_output(["sh", "-ec", "\n".join(script)], cwd=tmp_path, text=True)
    # Equally good placements may differ in their leaves.
    shown = [line for line in lines if line and not re.search(r"^\$|…|^seconds|/core", line)]
    remaining = iter(printed.splitlines())
    assert shown
    assert [line for line in shown if line not in remaining] == [], printed
