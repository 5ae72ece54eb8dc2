"""Who listens where, and what lies where in a local cluster's folder."""

import dataclasses
import json
import random
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from hgp_core import write_atomically
from hgp_storm.local.spec import ClusterError, ClusterSpec

LOOPBACK = "127.0.0.1"
RECORD_NAME = "cluster.json"

Role = Literal["kdc", "zookeeper", "nimbus", "supervisor"]

_FORMAT_VERSION = 1
# Below the ports that Linux lends to outgoing connections, which could take an idle slot's.
_PORTS = range(15_000, 32_000)


@dataclass(frozen=True)
class LocalDaemon:
    """Every Nimbus also answers at the same `seed_port`, where Storm's own clients look for it."""

    name: str
    role: Role
    host: str
    port: int
    seed_port: int | None = None
    rack: str | None = None
    slots: tuple[int, ...] = ()

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class ClusterDirectory:
    folder: Path
    java_home: Path
    storm_version: str
    scheduler: str
    daemons: tuple[LocalDaemon, ...]
    security: str = "none"

    @property
    def storm_home(self) -> Path:
        return self.folder / "storm"

    @property
    def secrets_folder(self) -> Path:
        return self.folder / "data" / "secrets"

    def having(self, role: Role) -> list[LocalDaemon]:
        return [daemon for daemon in self.daemons if daemon.role == role]

    def conf_file(self, daemon: LocalDaemon) -> Path:
        suffix = {"kdc": "conf", "zookeeper": "cfg"}.get(daemon.role, "yaml")
        return self.storm_home / "conf" / f"{daemon.name}.{suffix}"

    def data_folder(self, daemon: LocalDaemon) -> Path:
        return self.folder / "data" / daemon.name

    def log_file(self, daemon: LocalDaemon) -> Path:
        return self.folder / "logs" / daemon.name / "daemon.log"

    def save(self) -> None:
        record = {"version": _FORMAT_VERSION, **dataclasses.asdict(self)}
        del record["folder"]
        write_atomically(self.folder / RECORD_NAME, json.dumps(record, indent=2, default=str))

    @classmethod
    def load(cls, folder: Path) -> "ClusterDirectory":
        path = folder / RECORD_NAME
        try:
            record = json.loads(path.read_bytes())
            if record["version"] != _FORMAT_VERSION:
                raise ValueError(f"its format is {record['version']}, not {_FORMAT_VERSION}")
            daemons = (
                LocalDaemon(**{**row, "slots": tuple(row["slots"])}) for row in record["daemons"]
            )
            return cls(
                folder,
                Path(record["java_home"]),
                record["storm_version"],
                record["scheduler"],
                tuple(daemons),
                record.get("security", "none"),
            )
        except (FileNotFoundError, NotADirectoryError):
            raise ClusterError(
                f"There is no cluster in {folder}. Start one with `hgp cluster up`."
            ) from None
        except (ValueError, KeyError, TypeError) as error:
            raise ClusterError(
                f"{path} cannot be read ({error}). Run `hgp cluster down`, then `hgp cluster up`."
            ) from None


def place_daemons(spec: ClusterSpec) -> tuple[LocalDaemon, ...]:
    """Names, addresses and free ports. The address 127.0.R.N tells Storm that the rack is R."""
    ports = free_ports()
    daemons = [LocalDaemon("zookeeper", "zookeeper", LOOPBACK, next(ports))]
    if spec.security == "kerberos":
        daemons.insert(0, LocalDaemon("kdc", "kdc", LOOPBACK, next(ports)))
    seed_port = next(ports)
    for number in range(1, spec.nimbuses + 1):
        port = next(ports) if spec.nimbuses > 1 else seed_port
        daemons.append(
            LocalDaemon(f"nimbus-{number}", "nimbus", f"127.0.0.{number}", port, seed_port)
        )
    for number in range(1, spec.supervisors + 1):
        rack = 1 + (number - 1) * min(spec.racks, spec.supervisors) // spec.supervisors
        daemons.append(
            LocalDaemon(
                f"supervisor-{number}",
                "supervisor",
                host=f"127.0.{rack}.{number}",
                port=next(ports),
                rack=f"rack-{rack}",
                slots=tuple(islice(ports, spec.slots)),
            )
        )
    return tuple(daemons)


def free_ports() -> Iterator[int]:
    """Ports that nothing holds, from a random start so that two clusters keep apart."""
    start = random.SystemRandom().randrange(len(_PORTS))
    for port in chain(_PORTS[start:], _PORTS[:start]):
        with socket.socket() as probe:
            try:
                probe.bind(("", port))  # as a worker will
            except OSError:
                continue
        yield port
    raise ClusterError(f"Too few ports from {_PORTS.start} to {_PORTS.stop - 1} are free.")
