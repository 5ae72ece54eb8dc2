"""Compiling Java that uses Storm."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.tools import QUICK_JVM_FLAGS, run_tool


def compile_jar(sources: Sequence[Path], folder: Path) -> Path:
    """A jar in `folder`, named after the first source."""
    classes = folder / sources[0].stem
    javac = [str(find_jdk().javac), *(f"-J{flag}" for flag in QUICK_JVM_FLAGS), "-proc:none"]
    options = ["-cp", find_storm().classpath, "-d", str(classes)]
    run_tool([*javac, *options, *sources], failure=f"{sources[0]} does not compile")
    archive = Path(shutil.make_archive(str(classes), "zip", classes))
    return archive.rename(archive.with_suffix(".jar"))
