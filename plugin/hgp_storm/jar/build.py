"""Compiles the Java sources, which the wheel carries, into one jar."""

import hashlib
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.release import StormRelease
from hgp_storm.jar.tools import QUICK_JVM_FLAGS, ToolError, find_jdk, run_tool

SCHEDULER_CLASS = "hgp.scheduler.HgpScheduler"
HOOK_CLASS = "hgp.hook.TrafficHook"

_SOURCES = Path(__file__).parent / "sources"
_JAR_NAME = "storm-hgp.jar"


def runs_hgp(nimbus_conf: Mapping[str, object]) -> bool:
    """In front of ResourceAwareScheduler, hgp leaves that one's name in `storm.scheduler`."""
    named = nimbus_conf.get("storm.scheduler") == SCHEDULER_CLASS
    return named or nimbus_conf.get("hgp.scheduler.installed") is True


def build_jar(storm: StormRelease, report: Callable[[str], None] = lambda step: None) -> Path:
    """The jar for this release of Storm, compiled unless the cache has it for the same sources."""
    sources = sorted(_SOURCES.rglob("*.java"))
    if not sources:
        raise ToolError(f"{_SOURCES} holds no Java sources. Reinstall storm-hgp.")

    def build(folder: Path) -> None:
        report(f"Building the scheduler and the hook for Storm {storm.version}")
        with tempfile.TemporaryDirectory() as classes:
            _compile(sources, storm, Path(classes))
            _pack(Path(classes), folder / _JAR_NAME)

    return cached_folder(f"jar-{storm.version}-{_fingerprint(sources)}", build) / _JAR_NAME


def _fingerprint(sources: list[Path]) -> str:
    digest = hashlib.sha256()
    for source in sources:
        digest.update(b"%s\0%s\0" % (bytes(source.relative_to(_SOURCES)), source.read_bytes()))
    return digest.hexdigest()[:16]


def _compile(sources: list[Path], storm: StormRelease, classes: Path) -> None:
    jdk = find_jdk()
    jdk.require(storm.java_release, needed_by=f"Storm {storm.version}")
    run_tool(
        [
            jdk.javac,
            *(f"-J{flag}" for flag in QUICK_JVM_FLAGS),
            # The jar then loads in any JVM that runs this Storm, whichever JDK built it.
            *("--release", str(storm.java_release)),
            *("-encoding", "UTF-8"),
            "-proc:none",
            *("-classpath", storm.classpath),
            *("-d", classes),
            *sources,
        ],
        failure=f"The scheduler and the hook do not compile against Storm {storm.version}",
    )


def _pack(classes: Path, jar: Path) -> None:
    """Entries are sorted and undated, so the same classes give the same bytes."""
    with zipfile.ZipFile(jar, "w") as archive:
        for path in sorted(classes.rglob("*.class")):
            entry = zipfile.ZipInfo(path.relative_to(classes).as_posix())
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
