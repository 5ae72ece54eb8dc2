"""The workloads that the schedulers are compared on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hgp_topologies.ledger import LEDGER_DIR
from hgp_topologies.paced import RATE

WORKERS = 4
FOLDER = "{folder}"
"""In an argument or a setting, it stands for a folder of the run's own."""

SHIFT_FILE = "shifted"
TEXT_FILE = "sentences.txt"


@dataclass(frozen=True)
class Program:
    """One topology. `main` is a Java class, or a streamparse MODULE:CLASS."""

    main: str
    arguments: tuple[str, ...] = ()
    acked: bool = False
    workers: int = WORKERS
    conf: Mapping[str, Any] = field(default_factory=dict)
    artifact: str | None = None
    """Where Maven Central has the class, if it is not ours."""

    @property
    def is_java(self) -> bool:
        return ":" not in self.main


@dataclass(frozen=True)
class Workload:
    name: str
    programs: tuple[Program, ...]
    on_links: bool = False
    """It also runs behind limited links."""

    shifts: bool = False
    is_variant: bool = False
    """Another workload under other conditions. It runs without ResourceAware and `pack`."""

    warmup_secs: float = 5.0
    """Unthrottled, before anything is measured."""

    @property
    def counts_for_means(self) -> bool:
        return self.is_java and not self.is_variant

    @property
    def is_java(self) -> bool:
        return all(program.is_java for program in self.programs)

    @property
    def acked(self) -> bool:
        return any(program.acked for program in self.programs)


def sentences() -> str:
    """For storm-perf's word counts: ten words a line, out of about five hundred."""
    words = [f"word{number * number % 997}" for number in range(5000)]
    return "".join(" ".join(words[start : start + 10]) + "\n" for start in range(0, 5000, 10))


def _shaped(shape: str, executors: int, *extra: str, **rest: Any) -> Program:
    return Program("hgp.workloads.Workloads", (shape, shape, str(executors), *extra), **rest)


def _ours(shape: str, executors: int, *, acked: bool, on_links: bool = False) -> Workload:
    name = f"{shape}-{executors}{'-acked' if acked else ''}"
    return Workload(name, (_shaped(shape, executors, acked=acked),), on_links)


def _variant(suffix: str, conf: dict[str, Any], **rest: Any) -> Workload:
    program = _shaped("linear", 2, acked=True, conf=conf)
    return Workload(f"linear-2-acked-{suffix}", (program,), is_variant=True, **rest)


def _perf(name: str, main: str, conf: dict[str, Any], *, acked: bool) -> Workload:
    artifact = "org.apache.storm:storm-perf:2.6.0"
    conf = {"input.file": f"{FOLDER}/{TEXT_FILE}", **conf}
    program = Program(f"org.apache.storm.perf.{main}", ("-1",), acked, conf=conf, artifact=artifact)
    return Workload(name, (program,))


def _python(name: str, target: str, *, acked: bool, workers: int) -> Workload:
    conf = {
        RATE: 1e9,
        LEDGER_DIR: FOLDER,
        # At a thousand tuples a second, the usual queues would take minutes to fill.
        "topology.executor.receive.buffer.size": 256,
        "topology.max.spout.pending": 200,
    }
    return Workload(name, (Program(f"hgp_topologies.{target}", (), acked, workers, conf),))


_LIST = (
    _ours("linear", 2, acked=False, on_links=True),
    _ours("linear", 2, acked=True),
    _ours("yahoo", 3, acked=False, on_links=True),
    _ours("yahoo", 3, acked=True),
    _ours("diamond", 3, acked=False, on_links=True),
    _ours("star", 2, acked=True, on_links=True),
    # As many executors as workers, where round robin is hard to beat.
    _ours("diamond", WORKERS, acked=True),
    _ours("star", WORKERS, acked=False),
    Workload(
        "tenants",
        (
            _shaped("linear", 1, workers=2),
            _shaped("diamond", 1, workers=2, acked=True),
            _shaped("yahoo", 2, workers=3),
        ),
    ),
    Workload("shifting", (_shaped("shifting", 2, f"{FOLDER}/{SHIFT_FILE}"),), shifts=True),
    _perf(
        "perf-identity",
        "ConstSpoutIdBoltNullBoltTopo",
        {"spout.count": 2, "bolt1.count": 2, "bolt2.count": 2},
        acked=False,
    ),
    _perf(
        "perf-words-acked",
        "SimplifiedWordCountTopo",
        {"spout.count": 2, "counter.count": 2},
        acked=True,
    ),
    _perf(
        "perf-file-words",
        "FileReadWordCountTopo",
        {"spout.count": 2, "splitter.count": 2, "counter.count": 2},
        acked=False,
    ),
    Workload(
        "starter-words-acked",
        (
            Program(
                "org.apache.storm.starter.FastWordCountTopology",
                acked=True,
                # As in Storm 1. Else 2.8.3 kills each worker that sends metrics to another.
                conf={"topology.fall.back.on.java.serialization": True},
                artifact="org.apache.storm:storm-starter:1.2.2",
            ),
        ),
    ),
    _variant("optimised", {"topology.worker.childopts": "-XX:TieredStopAtLevel=4"}, warmup_secs=60),
    _variant("heavy", {"workload.stage.steps": 10_000}),
    _python("python-ads", "ad_analytics:AdAnalytics", acked=False, workers=4),
    _python("python-words-acked", "word_count:WordCount", acked=True, workers=2),
    _python("python-ledger-acked", "ledger:Ledger", acked=True, workers=3),
)

WORKLOADS = {workload.name: workload for workload in _LIST}
CORE = ("linear-2", "linear-2-acked", "yahoo-3", "perf-file-words", "starter-words-acked")
