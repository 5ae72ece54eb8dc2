"""The jars that are submitted."""

import shutil
import zipfile
from pathlib import Path

from benchmarks.java import compile_jar
from benchmarks.schedulers.workloads import Program
from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.tools import find_maven, run_tool

_HERE = Path(__file__).parent
_SOURCE_FOLDERS = (_HERE / "java", _HERE.parents[1] / "topologies" / "java")


class Jars:
    """It fetches all that `programs` need at once, since a namespace has no way out."""

    def __init__(self, folder: Path, programs: list[Program]) -> None:
        sources = sorted(source for root in _SOURCE_FOLDERS for source in root.rglob("*.java"))
        self.ours = compile_jar(sources, folder)
        self._outside = {p.main: self._cut(p.artifact, p.main) for p in programs if p.artifact}

    def of(self, program: Program) -> Path:
        return self._outside.get(program.main, self.ours)

    def _cut(self, artifact: str, main: str) -> Path:
        """The package of `main`, byte for byte, without the 200 MB of connectors beside it."""
        package = main.rpartition(".")[0].replace(".", "/") + "/"
        jar = shutil.copy(self.ours, self.ours.with_name(f"{main}.jar"))
        with zipfile.ZipFile(fetch_jar(artifact)) as whole, zipfile.ZipFile(jar, "a") as part:
            for name in whole.namelist():
                if name.startswith(package):
                    part.writestr(name, whole.read(name))
        return Path(jar)


def fetch_jar(artifact: str) -> Path:
    def fill(folder: Path) -> None:
        goal = ["dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={folder}"]
        failure = f"Maven could not fetch {artifact}"
        run_tool([find_maven(), "--batch-mode", "--quiet", *goal], folder=folder, failure=failure)

    return next(cached_folder(artifact.replace(":", "-"), fill).glob("*.jar"))
