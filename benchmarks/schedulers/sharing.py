"""A class-data archive, made from a real worker. A run starts hundreds, and this is quicker."""

from pathlib import Path

from benchmarks.schedulers.arms import open_arms
from benchmarks.schedulers.jars import Jars
from benchmarks.schedulers.networks import Network
from benchmarks.schedulers.workloads import Program
from hgp_storm.jar import find_jdk, find_storm
from hgp_storm.jar.cache import cached_folder
from hgp_storm.jar.tools import QUICK_JVM_FLAGS, run_tool

_ARCHIVE = "classes.jsa"


def sharing_conf(scratch: Path, jars: Jars) -> dict[str, str]:
    """For every arm's storm.yaml. A JVM that the archive does not suit starts without it."""
    name = f"worker-classes-{find_storm().version}"
    archive = cached_folder(name, lambda folder: _dump(folder, scratch, jars)) / _ARCHIVE
    flags = " ".join([*QUICK_JVM_FLAGS, f"-XX:SharedArchiveFile={archive}"])
    return {
        "worker.childopts": f"-Xmx%HEAP-MEM%m {flags}",
        "topology.worker.logwriter.childopts": f"-Xmx64m {flags}",
    }


def _dump(folder: Path, scratch: Path, jars: Jars) -> None:
    conf = {"topology.worker.childopts": f"-XX:DumpLoadedClassList={folder}/%ID%.list"}
    sample = Program("hgp.workloads.Workloads", ("sample", "star", "1"), True, 2, conf)
    with open_arms(scratch, Network(), jars, names=["hgp"]) as arms, arms["hgp"].turn():
        arms["hgp"].start([sample])
    options = [
        *QUICK_JVM_FLAGS,
        f"-XX:SharedClassListFile={next(folder.glob('*.list'))}",
        f"-XX:SharedArchiveFile={folder / _ARCHIVE}",
        *("-cp", f"{find_storm().home}/lib-worker/*"),
    ]
    run_tool([find_jdk().java, "-Xshare:dump", *options], failure="Java could not share classes")
