"""The last release, as a peer."""

import os
import subprocess
import sys
from pathlib import Path

RELEASE = "c6d2ea5"
ROOT = Path(__file__).parents[1]


def install_release(folder: Path) -> Path:
    target = folder / RELEASE
    if not target.exists():
        source = f"git+{ROOT.as_uri()}@{RELEASE}"
        install = ["install", "--quiet", "--no-deps", "--target", str(target), source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return target


def environment_with(packages: list[Path]) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, packages))}
