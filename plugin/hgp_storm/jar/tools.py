"""The JDK and Maven: where they are, what to install if they are missing, and how to run them."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hgp_core import HgpError

# Short-lived JVMs finish sooner without the optimising compiler and a parallel collector.
QUICK_JVM_FLAGS = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")

_INSTALL_JDK = (
    "Install JDK 17 or newer (Debian, Ubuntu: apt install default-jdk-headless; "
    "Fedora: dnf install java-latest-openjdk-devel), or point JAVA_HOME at one."
)
_INSTALL_MAVEN = (
    "Install it (Debian, Ubuntu: apt install maven; Fedora: dnf install maven), "
    "or point STORM_HOME at an unpacked Storm release."
)
_SHOWN_LINES = 12


class ToolError(HgpError):
    """The JDK, Maven or Storm is missing, unfit, or failed."""


@dataclass(frozen=True)
class Jdk:
    home: Path

    @property
    def java(self) -> Path:
        return self.home / "bin" / "java"

    @property
    def javac(self) -> Path:
        return self.home / "bin" / "javac"

    def require(self, java_release: int, needed_by: str) -> None:
        found = self._feature_release()
        if found < java_release:
            raise ToolError(
                f"{needed_by} needs Java {java_release}, but {self.home} is Java {found}. "
                + _INSTALL_JDK
            )

    def _feature_release(self) -> int:
        banner = run_tool([self.java, "-version"], failure=f"{self.java} does not start")
        version = re.search(r'version "(?:1\.)?(\d+)', banner)
        if not version:
            raise ToolError(f"{self.java} does not tell its version. {_INSTALL_JDK}")
        return int(version[1])


def find_jdk() -> Jdk:
    """The JDK that JAVA_HOME names, else the one whose compiler is on the PATH."""
    if home := os.environ.get("JAVA_HOME"):
        jdk = Jdk(Path(home).absolute())
        if not (jdk.java.is_file() and jdk.javac.is_file()):
            raise ToolError(f"JAVA_HOME is {home}, which holds no JDK (bin/javac). {_INSTALL_JDK}")
        return jdk
    if javac := shutil.which("javac"):
        return Jdk(Path(javac).resolve().parent.parent)
    raise ToolError(f"No JDK was found: javac is not on the PATH. {_INSTALL_JDK}")


def find_maven() -> Path:
    if maven := shutil.which("mvn"):
        return Path(maven)
    raise ToolError(f"Maven is needed to fetch Storm, but mvn is not on the PATH. {_INSTALL_MAVEN}")


def run_tool(command: Sequence[str | Path], *, failure: str, folder: Path | None = None) -> str:
    """Run to the end and return all output, or raise `failure` with the first lines of it."""
    result = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    output = re.sub(r"\x1b\[[0-9;]*m", "", result.stdout)  # Maven colours even in batch mode
    if result.returncode != 0:
        raise ToolError("\n  ".join([f"{failure}:", *output.strip().splitlines()[:_SHOWN_LINES]]))
    return output
