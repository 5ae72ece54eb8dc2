"""The hook relies on how Storm hashes a root id, so that is tried on each supported release."""

import shutil
import subprocess
from pathlib import Path

import pytest

JAVA = Path(__file__).parents[3] / "plugin" / "java"


@pytest.mark.faults
@pytest.mark.parametrize("version", ["2.6.4", "2.7.1", "2.8.3"])
def test_steered_ids_reach_their_ackers_by_storms_own_grouper(version, tmp_path):
    project = shutil.copytree(JAVA, tmp_path / "java", ignore=shutil.ignore_patterns("target"))
    command = ["mvn", "-B", "test", f"-Dstorm.version={version}", "-Dtest=SteeringTest"]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-3000:]
