"""Fills data/ anew, by running make_fixtures.py on the first release. It needs git's history."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.release import RELEASE, ROOT, environment_with, install_release
from tests.support.zookeeper import LoneZooKeeper


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = install_release(folder)
        # The release's own generator of clusters.
        source = ["git", "show", f"{RELEASE}:tests/support/snapshots.py"]
        (release / "snapshots.py").write_bytes(subprocess.check_output(source, cwd=ROOT))
        with LoneZooKeeper(folder / "zookeeper") as zookeeper:
            script = Path(__file__).with_name("make_fixtures.py")
            command = [sys.executable, script, zookeeper.address]
            subprocess.run(command, env=environment_with([release]), cwd=folder, check=True)


if __name__ == "__main__":
    main()
