"""A class-data archive, with which a worker's JVM need not parse and verify Storm's classes."""

import hashlib
import re
import subprocess
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.release import StormRelease
from hgp_storm.jar.tools import QUICK_JVM_FLAGS, find_jdk, run_tool

_NAME = "worker.jsa"
_WORKER_WITHOUT_TOPOLOGY = "org.apache.storm.daemon.worker.Worker", "none", "none", "0", "0", "none"
# What a worker goes on to load once it has a topology.
_LATER_CLASSES = re.compile(
    r"com/(esotericsoftware|codahale)/.*|org/apache/storm/(?!shade/|trident/|testing/).*"
    r"|org/apache/storm/shade/("
    r"io/netty/(channel|util|buffer|bootstrap|resolver)/.*|io/netty/handler/codec/\w+"
    r"|org/apache/(zookeeper/(?!server/|cli/)|curator/(?!shaded/)|jute/).*"
    r"|(net/minidev|org/jctools)/.*)"
)


def build_class_archive(
    storm: StormRelease, report: Callable[[str], None] = lambda step: None
) -> Path:
    """It suits this JDK and these very jars. Any other JVM passes over it, and starts as usual."""
    java, folder = find_jdk().java, storm.home / "lib-worker"
    jars = sorted(folder.glob("*.jar"))
    jvm = [str(java), *QUICK_JVM_FLAGS, "-cp", str(folder / "*")]

    def build(draft: Path) -> None:
        report("Building a class-data archive, so that workers start sooner (once)")
        listed = draft / "classes"
        # It sets up its logs and reads its settings, and then ends for want of a topology.
        start = [*jvm, f"-XX:DumpLoadedClassList={listed}", *_WORKER_WITHOUT_TOPOLOGY]
        subprocess.run(start, cwd=draft, capture_output=True, check=False)
        with listed.open("a") as names:
            names.writelines(f"{name}\n" for jar in jars for name in _later_classes(jar))
        files = f"-XX:SharedClassListFile={listed}", f"-XX:SharedArchiveFile={draft / _NAME}"
        run_tool([*jvm, "-Xshare:dump", *files], failure=f"{java} cannot archive classes")

    sources = [(path, path.stat().st_mtime_ns) for path in (java, *jars)]
    fingerprint = hashlib.sha256(repr(sources).encode()).hexdigest()[:16]
    return cached_folder(f"classes-{storm.version}-{fingerprint}", build) / _NAME


def _later_classes(jar: Path) -> Iterator[str]:
    with zipfile.ZipFile(jar) as archive:
        names = (
            name.removesuffix(".class") for name in archive.namelist() if name.endswith(".class")
        )
        yield from filter(_LATER_CLASSES.fullmatch, names)
