import shutil
import subprocess
from pathlib import Path

from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.tools import QUICK_JVM_FLAGS


def compile_jar(source, folder):
    """A jar in `folder`, from one Java file that uses Storm."""
    classes = folder / "classes"
    javac = [find_jdk().javac, *(f"-J{flag}" for flag in QUICK_JVM_FLAGS), "-proc:none"]
    subprocess.run([*javac, "-cp", find_storm().classpath, "-d", classes, source], check=True)
    archive = Path(shutil.make_archive(folder / source.stem, "zip", classes))
    return archive.rename(archive.with_suffix(".jar"))
