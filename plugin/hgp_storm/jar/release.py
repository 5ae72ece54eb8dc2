"""A Storm release on disk: the one in STORM_HOME, or one fetched from Maven Central."""

import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hgp_core import InputError, UnsupportedError
from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.maven import fetch_jars
from hgp_storm.jar.tools import ToolError, find_jdk

DEFAULT_STORM_VERSION = "2.8.3"

_OLDEST_SUPPORTED = (2, 6)
_VERSION = re.compile(r"(\d+)\.(\d+)\.\d+[\w.-]*", re.ASCII)
_ARTIFACT_BY_FOLDER = {"lib": "storm-server", "lib-worker": "storm-client"}


@dataclass(frozen=True)
class StormRelease:
    """`home` holds `lib/` for the daemons and `lib-worker/` for workers."""

    home: Path
    version: str

    @property
    def classpath(self) -> str:
        return str(self.home / "lib" / "*")

    @property
    def java_release(self) -> int:
        """The Java release that this Storm was compiled for."""
        client = self.home / "lib" / f"storm-client-{self.version}.jar"
        try:
            with zipfile.ZipFile(client) as jar:
                class_file = jar.read("org/apache/storm/Config.class")
        except (OSError, KeyError, zipfile.BadZipFile) as error:
            raise ToolError(
                f"{client} is damaged ({error}). Remove or reinstall {self.home}."
            ) from None
        return int.from_bytes(class_file[6:8], "big") - 44  # class format 61 is Java 17


def find_storm(
    version: str | None = None, report: Callable[[str], None] = lambda step: None
) -> StormRelease:
    """The release in STORM_HOME, unless `version` names another; else one from Maven Central."""
    if home := os.environ.get("STORM_HOME"):
        installed = _read_storm_home(Path(home).absolute())
        if version in (None, installed.version):
            _check_version(installed.version)
            return installed
    wanted = version or DEFAULT_STORM_VERSION
    _check_version(wanted)
    folder = cached_folder(f"storm-{wanted}", lambda draft: _fetch(wanted, draft, report))
    return StormRelease(folder, wanted)


def _check_version(version: str) -> None:
    parts = _VERSION.fullmatch(version)
    if not parts:
        raise InputError(f"{version!r} is not a Storm version, such as {DEFAULT_STORM_VERSION}.")
    if (int(parts[1]), int(parts[2])) < _OLDEST_SUPPORTED:
        raise UnsupportedError(f"Storm {version} is too old: hgp needs 2.6 or newer.")


def _read_storm_home(home: Path) -> StormRelease:
    clients = sorted(home.glob("lib/storm-client-[0-9]*.jar"))
    if not clients or not (home / "lib-worker").is_dir():
        raise ToolError(
            f"STORM_HOME is {home}, which is not a Storm 2 release: it needs "
            "lib/storm-client-VERSION.jar and lib-worker/. Unset it to fetch Storm with Maven."
        )
    return StormRelease(home, clients[0].stem.removeprefix("storm-client-"))


def _fetch(version: str, home: Path, report: Callable[[str], None]) -> None:
    find_jdk()  # Maven's own complaint would not say what to install
    report(f"Fetching Storm {version} with Maven (once; about 200 MB)")
    for folder, artifact in _ARTIFACT_BY_FOLDER.items():
        fetch_jars("org.apache.storm", artifact, version, home / folder)
