"""What one workload showed on one network. Each has a file, so a run can be resumed."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from benchmarks.schedulers.networks import NetworkName
from hgp_core.errors import InputError
from hgp_core.files import write_atomically
from hgp_storm.model.record import Document, Record, explain
from hgp_storm.text_files import read_text

ArmName = Literal["default", "control", "ras", "hgp", "pack", "hgp-as-ras"]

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

    followed_in_secs: float | None = None
    """From the shift of the traffic to the end of the daemon's move."""


class ArmResult(Record):
    workers: int
    placing: Placing | None
    steady: tuple[Reading, ...]
    peak: tuple[Reading, ...]


class Result(Document):
    workload: str
    network: NetworkName
    window_secs: float
    arms: dict[ArmName, ArmResult]


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def save(self, result: Result) -> None:
        write_atomically(self._path(result.workload, result.network), result.model_dump_json())

    def load(self, workload: str, network: NetworkName) -> Result | None:
        path = self._path(workload, network)
        if not path.exists():
            return None
        try:
            return Result.model_validate_json(read_text(path, _MAX_FILE_BYTES))
        except ValidationError as error:
            raise InputError(f"{path}: {explain(error)}. Remove it to measure again.") from None

    def _path(self, workload: str, network: NetworkName) -> Path:
        return self.folder / f"{workload}.{network}.json"
