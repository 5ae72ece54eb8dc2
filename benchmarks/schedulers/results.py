"""What one workload showed on one network. Each has a file, so a run can be resumed."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from benchmarks.schedulers.networks import NETWORKS, NODE_MBITS, NetworkName
from benchmarks.schedulers.workloads import WORKLOADS
from hgp_core import InputError, write_atomically
from hgp_storm.model.record import Document, Record, explain
from hgp_storm.text_files import read_text

ArmName = Literal["default", "control", "ras", "steered", "hgp", "pack", "hgp-as-ras"]

_MAX_FILE_BYTES = 2**24


class Reading(Record):
    """One window. Over several topologies, throughput and latency are geometric means."""

    throughput: float
    cores: float
    p50_ms: float | None
    p99_ms: float | None
    crossing_tuples: float
    """A second, as are the bytes."""

    crossing_bytes: float
    crossing_share: float
    disturbed: bool


class Placing(Record):
    """What hgp did."""

    predicted_share: float
    """Of the tuples and acks, those that it expects to leave their worker."""

    pauses_secs: tuple[float, ...]
    """One for each move."""

    steered: bool = False

    followed_in_secs: float | None = None
    """From the shift of the traffic to the end of the daemon's move."""


class ArmResult(Record):
    workers: int
    placing: Placing | None
    steady: tuple[Reading, ...]
    peak: tuple[Reading, ...]


class Schedule(Record):
    repeats: int
    window_secs: float
    """Of one repeat at the peak. At the fixed rate, which varies less, a quarter of that."""

    node_mbits: int = NODE_MBITS


class Result(Document):
    workload: str
    network: NetworkName
    schedule: Schedule
    arms: dict[ArmName, ArmResult]


class Results:
    """A folder in which all were measured by the same schedule."""

    def __init__(self, folder: Path, schedule: Schedule) -> None:
        self.folder, self.schedule = folder, schedule
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, workload: str, network: NetworkName, arms: dict[ArmName, ArmResult]) -> None:
        result = Result(workload=workload, network=network, schedule=self.schedule, arms=arms)
        write_atomically(self._path(workload, network), result.model_dump_json() + "\n")

    def all(self) -> list[Result]:
        found = (self.load(name, network) for network in NETWORKS for name in WORKLOADS)
        return [result for result in found if result]

    def load(self, workload: str, network: NetworkName) -> Result | None:
        path = self._path(workload, network)
        if not path.exists():
            return None
        try:
            result = Result.model_validate_json(read_text(path, _MAX_FILE_BYTES))
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error)}. Remove it to measure again.") from None
        if (used := result.schedule) != self.schedule:
            raise InputError(
                f"{path} was measured with --repeats {used.repeats} --seconds {used.window_secs:g} "
                f"--node-mbits {used.node_mbits}. Give the same, or another --out."
            )
        return result

    def _path(self, workload: str, network: NetworkName) -> Path:
        return self.folder / f"{workload}.{network}.json"
