"""The hook relies on how Storm hashes a root id and lists its hooks, in each supported release."""

import shutil
import subprocess
from pathlib import Path

import pytest

JAVA = Path(__file__).parents[3] / "plugin" / "java"


@pytest.mark.faults
@pytest.mark.parametrize("version", ["2.6.4", "2.7.1", "2.8.3"])
def test_steering_and_thinning_work_with_storms_own_classes(version, tmp_path):
    project = shutil.copytree(JAVA, tmp_path / "java", ignore=shutil.ignore_patterns("target"))
    tests = "-Dtest=SteeringTest,ThinningTest"
    command = ["mvn", "-B", "test", f"-Dstorm.version={version}", tests]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-3000:]
