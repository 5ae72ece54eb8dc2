"""What a local cluster is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from hgp_core import HgpError, InputError

DEFAULT_FOLDER = Path(".hgp")

Scheduler = Literal["hgp", "default", "ras"]
Security = Literal["none", "kerberos", "digest"]

_LARGEST = {"supervisors": 64, "slots": 64, "racks": 64, "nimbuses": 8}


class ClusterError(HgpError):
    """The local cluster could not be started, found or stopped."""


@dataclass(frozen=True)
class ClusterSpec:
    """`storm_conf` goes into every daemon's storm.yaml, over ours; `daemon_conf` into one's alone.

    `extra_jars` join hgp's on the class path of daemons and workers. With `class_archive`, workers
    start sooner. A move gives each changed worker a new port, so `slots` leaves room for twice
    the workers.
    """

    supervisors: int = 4
    slots: int = 8
    racks: int = 2
    nimbuses: int = 1
    scheduler: Scheduler = "hgp"
    storm_version: str | None = None
    storm_conf: Mapping[str, Any] = field(default_factory=dict)
    daemon_conf: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    extra_jars: Sequence[Path] = ()
    class_archive: bool = True
    security: Security = "none"

    def __post_init__(self) -> None:
        for name, largest in _LARGEST.items():
            if not 1 <= (count := getattr(self, name)) <= largest:
                raise InputError(f"A local cluster has 1 to {largest} {name}, not {count}.")
        for name, kind in (("scheduler", Scheduler), ("security", Security)):
            if (chosen := getattr(self, name)) not in get_args(kind):
                choices = ", ".join(get_args(kind))
                raise InputError(f"The {name} is one of {choices}, not {chosen!r}.")
