"""A streamparse project's config.json, with the meaning that `sparse submit` gives it."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from hgp_core import InputError
from hgp_storm.model.json_size import explain_briefly
from hgp_storm.settings import NimbusSettings, split_address
from hgp_storm.text_files import read_text

CONFIG_NAME = "config.json"
RUNNER = "streamparse_run"

_MAX_BYTES = 2**20
_NIMBUS_PORT = 6627

Serializer = Literal["json", "msgpack"]


class _Part(BaseModel):
    """Other keys are for SSH, or for the project's own tasks."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class _Log(_Part):
    path: str | None = None
    file: str | None = None
    level: str | None = None
    max_bytes: int | None = None
    backup_count: int | None = None


class Environment(_Part):
    name: str = ""
    nimbus: str | None = None
    workers: tuple[str, ...] | None = None
    """Hosts. Only their number matters here."""

    options: dict[str, Any] = Field(default_factory=dict)
    serializer: Serializer | None = None
    log: _Log = _Log()
    log_path: str | None = None
    log_file: str | None = None
    use_virtualenv: bool | None = None
    virtualenv_root: str | None = None
    virtualenv_name: str | None = None

    @field_validator("nimbus")
    @classmethod
    def _with_port(cls, given: str | None) -> str | None:
        if not (address := (given or "").strip()):
            return None
        address = address if ":" in address else f"{address}:{_NIMBUS_PORT}"
        split_address(address)
        return address

    def is_for(self, cluster: NimbusSettings) -> bool:
        """An environment that names no Nimbus, as a new project's, is for any."""
        if self.nimbus is None:
            return True
        host, port = split_address(self.nimbus)
        return any(
            _plain(seed) == _plain(host) and (seed_port == port or cluster.tls)
            for seed, seed_port in map(split_address, cluster.seeds)
        )

    def conf(self) -> dict[str, Any]:
        """What a topology gets, unless it sets the same key."""
        derived = {
            "pystorm.log.path": self.log.path or self.log_path or None,
            "pystorm.log.file": self.log.file or self.log_file or None,
            "pystorm.log.level": self.log.level.lower() if self.log.level else None,
            "pystorm.log.max_bytes": self.log.max_bytes,
            "pystorm.log.backup_count": self.log.backup_count,
            "use_virtualenv": self.use_virtualenv,
            "virtualenv_name": self.virtualenv_name,
        }
        return self.options | {key: value for key, value in derived.items() if value is not None}

    def runner(self, conf: dict[str, Any], topology_name: str) -> str | None:
        """None if it does not say where Python is on the supervisors."""
        if not conf.get("use_virtualenv", True):
            return RUNNER
        if not self.virtualenv_root:
            return None
        name = conf.get("virtualenv_name") or topology_name
        return f"{self.virtualenv_root.rstrip('/')}/{name}/bin/{RUNNER}"


class Project(_Part):
    topology_specs: str = "topologies/"
    serializer: Serializer | None = None
    envs: dict[str, Environment] = Field(default_factory=dict)

    def environment(self, name: str) -> Environment:
        if name not in self.envs:
            known = ", ".join(self.envs) or "none"
            raise InputError(f"{CONFIG_NAME} has no environment {name!r}. It has: {known}.")
        own = self.envs[name]
        return own.model_copy(
            update={"name": name, "serializer": own.serializer or self.serializer}
        )

    def environments_for(self, cluster: NimbusSettings | None) -> list[Environment]:
        """Those that name this cluster, else those that name none. Without a cluster, all."""
        fitting = [self.environment(name) for name in self.envs]
        if cluster is None:
            return fitting
        fitting = [each for each in fitting if each.is_for(cluster)]
        return [each for each in fitting if each.nimbus] or fitting


def is_project(folder: Path) -> bool:
    return (folder / "src").is_dir() and (folder / CONFIG_NAME).is_file()


def read_project(folder: Path) -> Project:
    """An empty one if the folder is no streamparse project."""
    if not is_project(folder):
        return Project()
    path = folder / CONFIG_NAME
    try:
        return Project.model_validate(json.loads(read_text(path, _MAX_BYTES)))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON ({error.msg})") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain_briefly(error)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not valid JSON") from None


def _plain(host: str) -> str:
    return "localhost" if host == "127.0.0.1" else host.lower()
