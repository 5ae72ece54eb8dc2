"""Submits a streamparse topology over Thrift, with no Leiningen, SSH or Java."""

import copy
import importlib
import re
import secrets
import shutil
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hgp_core import InputError
from hgp_storm.nimbus import Nimbus
from hgp_storm.submit.bundle import bundle

_RUNNER = "streamparse_run"


def submit_python(
    nimbus: Nimbus,
    target: str,
    *,
    name: str | None = None,
    conf: Mapping[str, Any] | None = None,
    include: Sequence[Path] = (),
    runner: str | None = None,
) -> str:
    """Submit `MODULE:CLASS` or `FILE.py:CLASS`, and return the new topology's id.

    `conf` overrides the class's `config`. `runner` is the path of `streamparse_run` on the
    supervisors; by default it is the one that was installed with hgp.
    """
    module_name, class_name, project = _parse_target(target)
    with _importing_from(project):
        topology = _load(module_name, class_name)
        structure, modules = _prepare(topology, runner or _find_runner())
        jar = bundle(modules, [*_streamparse_sources(project), *include])
    return nimbus.submit(
        _default_name(class_name) if name is None else name,
        jar,
        structure,
        {**_zookeeper_identity(), **topology.config, **(conf or {})},
    )


def _parse_target(target: str) -> tuple[str, str, Path]:
    place, _, class_name = target.rpartition(":")
    if not place or not class_name.isidentifier():
        raise InputError(
            f"{target!r} is neither MODULE:CLASS, such as hgp_topologies.word_count:WordCount, "
            "nor a jar followed by its main class."
        )
    if not place.endswith(".py"):
        return place, class_name, Path.cwd()
    if not Path(place).is_file():
        raise InputError(f"{place}: no such file.")
    folder = Path(place).absolute().parent
    return Path(place).stem, class_name, folder.parent if folder.name == "topologies" else folder


@contextmanager
def _importing_from(project: Path) -> Iterator[None]:
    """A streamparse project keeps its topologies in topologies/ and its components in src/."""
    before = sys.path
    sys.path = [str(project), str(project / "topologies"), str(project / "src"), *before]
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path = before


def _streamparse_sources(project: Path) -> list[Path]:
    """`sparse submit` ships all of src/, and projects rely on that for their data files."""
    is_streamparse_project = (project / "src").is_dir() and (project / "config.json").is_file()
    return [project / "src"] if is_streamparse_project else []


def _load(module_name: str, class_name: str) -> Any:
    try:
        module = importlib.import_module(module_name)
    except Exception as error:  # the user's code may raise anything
        raise InputError(f"{module_name} cannot be imported: {_describe(error)}") from None
    topologies = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and getattr(value, "thrift_spouts", None)
    }
    if class_name not in topologies:
        raise InputError(
            f"{module_name} has no streamparse topology {class_name}. "
            f"It has: {', '.join(topologies) or 'none'}."
        )
    return topologies[class_name]


def _describe(error: Exception) -> str:
    own_frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.name == "<module>" and not isinstance(error, SyntaxError)
    ]
    place = f" ({own_frames[-1].filename}, line {own_frames[-1].lineno})" if own_frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _prepare(topology: Any, runner: str) -> tuple[Any, set[str]]:
    """The Thrift structure with its components started by `runner`, and the modules of those."""
    structure = copy.deepcopy(topology.thrift_topology)
    components = [
        *((name, spout.common, spout.spout_object) for name, spout in structure.spouts.items()),
        *((name, bolt.common, bolt.bolt_object) for name, bolt in structure.bolts.items()),
    ]
    modules = set()
    for name, common, code in components:
        if isinstance(common.parallelism_hint, dict):
            raise InputError(
                f"The component {name} gives `par` by streamparse environment "
                f"({common.parallelism_hint}). Give it one number."
            )
        if code.shell and code.shell.execution_command == _RUNNER:
            code.shell.execution_command = runner
            modules.add(code.shell.script.split()[-1].rpartition(".")[0])
    return structure, modules


def _find_runner() -> str:
    """Supervisors know nothing of our virtual environment, so the path must be absolute."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    for folder in (*(sysconfig.get_path("scripts", scheme) for scheme in schemes), None):
        if found := shutil.which(_RUNNER, path=folder):
            return str(Path(found).absolute())
    raise InputError(f"{_RUNNER} was not found. Give its path on the supervisors with --runner.")


def _default_name(class_name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", class_name).lower()


def _zookeeper_identity() -> dict[str, str]:
    """Where ZooKeeper is secured, Nimbus refuses a topology that brings no secret of its own."""
    return {
        "storm.zookeeper.topology.auth.scheme": "digest",
        "storm.zookeeper.topology.auth.payload": f"{secrets.token_hex()}:{secrets.token_hex()}",
    }
