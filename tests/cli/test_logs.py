import json
import os
import re
import subprocess
import sys

import pytest

NAME = "ads\x1b[2J\n2026-01-01 ERROR forged"
PROGRAM = f"""
import logging, sys
from hgp_cli.logs import logging_to_stderr
from hgp_cli.terminal import when

log = logging.getLogger("hgp_storm.daemon")
with logging_to_stderr(*sys.argv[1:]):
    log.debug("a detail")
    log.info("moved %s", {NAME!r})
    logging.getLogger("library").info("its detail")
    logging.getLogger("library").warning("its warning")
    log.error("failed", exc_info=ValueError({NAME!r}))
print(when(0))
"""


def python(*arguments):
    in_india = os.environ | {"TZ": "IST-5:30"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=in_india, capture_output=True, text=True)


def test_text_has_the_zone_and_no_name_can_forge_an_entry():
    ran = python("-c", PROGRAM, "info", "text")

    entries = [line for line in ran.stderr.splitlines() if not line.startswith("  ")]
    assert [re.sub(r"^[\d-]+ [\d:.]+\+05:30 ", "", entry) for entry in entries] == [
        r"INFO moved ads\x1b[2J\n2026-01-01 ERROR forged",
        "WARNING its warning",
        "ERROR failed",
    ]
    assert "\x1b" not in ran.stderr
    assert ran.stdout == "1970-01-01 05:30:00 +0530\n"


@pytest.mark.parametrize(
    ("level", "messages"),
    [("debug", ["a detail", f"moved {NAME}", "its warning", "failed"]), ("error", ["failed"])],
)
def test_json_is_one_object_a_line_from_the_level_up(level, messages):
    log = python("-c", PROGRAM, level, "json").stderr

    entries = [json.loads(line) for line in log.splitlines()]
    assert [entry["message"] for entry in entries] == messages
    assert entries[-1].pop("time").endswith("+05:30")
    assert entries[-1] == {
        "level": "error",
        "logger": "hgp_storm.daemon",
        "message": "failed",
        "traceback": f"ValueError: {NAME}",
    }


@pytest.mark.parametrize("command", ["daemon", "agent"])
def test_the_error_that_ends_a_command_is_json_too(command, tmp_path):
    options = "--config", tmp_path / "absent.yaml", "--log-format", "JSON", "--log-level", "Error"
    ran = python("-m", "hgp_cli", command, *options)

    assert ran.returncode == 1
    assert "absent.yaml" in json.loads(ran.stderr)["message"]
