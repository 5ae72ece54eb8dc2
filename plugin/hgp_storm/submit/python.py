"""Submits a streamparse topology over Thrift, with no Leiningen, SSH or Java."""

import copy
import importlib
import secrets
import shutil
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hgp_core import InputError
from hgp_storm.nimbus import Nimbus
from hgp_storm.submit.bundle import bundle
from hgp_storm.submit.project import RUNNER, Environment, is_project
from hgp_storm.submit.target import Target, parse_target


def submit_python(
    nimbus: Nimbus,
    target: str,
    *,
    name: str | None = None,
    conf: Mapping[str, Any] | None = None,
    include: Sequence[Path] = (),
    runner: str | None = None,
    environment: Environment | None = None,
    report: Callable[[str], None] = lambda step: None,
) -> str:
    """Submit `MODULE:CLASS`, `FILE.py:CLASS` or a project's topology, and return its new id.

    `conf` overrides the class's `config`, and that the `environment`. `runner` is the path of
    `streamparse_run` on the supervisors; by default the environment's, else the one beside hgp.
    """
    found = parse_target(target)
    with _importing_from(found):
        topology = _load(found.module, found.class_name)
        settings = {**topology.config, **(conf or {})}
        if environment:
            settings = _within(environment, settings, nimbus)
            runner = runner or environment.runner(settings, name or found.module.split(".")[-1])
        if runner and environment:
            report(f"Components start with {runner}, which every supervisor must have")
        structure, modules = _prepare(topology, runner or _find_runner(), environment)
        # `sparse submit` ships all of src/, and projects rely on that for their data files.
        sources = [found.project / "src"] if is_project(found.project) else []
        jar = bundle(modules, [*sources, *include])
    name = found.default_name if name is None else name
    return nimbus.submit(name, jar, structure, {**_zookeeper_identity(), **settings})


def _within(environment: Environment, own: dict[str, Any], nimbus: Nimbus) -> dict[str, Any]:
    """As under `sparse submit`, there is by default a worker and an acker for each host."""
    settings = environment.conf() | own
    hosts = len(environment.workers or nimbus.supervisors()) or 1
    for key in ("topology.workers", "topology.acker.executors"):
        if settings.get(key) is None:
            settings[key] = hosts
    if settings.get("topology.debug"):
        settings["pystorm.log.level"] = "debug"
    return settings


@contextmanager
def _importing_from(target: Target) -> Iterator[None]:
    """A streamparse project keeps its components in src/."""
    before = sys.path
    folders = (target.project, target.definitions, target.project / "src")
    sys.path = [*map(str, folders), *before]
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path = before


def _load(module_name: str, class_name: str | None) -> Any:
    try:
        module = importlib.import_module(module_name)
    except Exception as error:  # the user's code may raise anything
        raise InputError(f"{module_name} cannot be imported: {_describe(error)}") from None
    topologies = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and getattr(value, "thrift_spouts", None)
    }
    if class_name is None and len(topologies) == 1:
        (class_name,) = topologies
    if class_name not in topologies:
        lacking = f"streamparse topology {class_name}" if class_name else "single topology"
        raise InputError(
            f"{module_name} has no {lacking}. It has: {', '.join(topologies) or 'none'}."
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


def _prepare(topology: Any, runner: str, environment: Environment | None) -> tuple[Any, set[str]]:
    """The Thrift structure with its components started by `runner`, and the modules of those."""
    structure = copy.deepcopy(topology.thrift_topology)
    components = [
        *((name, spout.common, spout.spout_object) for name, spout in structure.spouts.items()),
        *((name, bolt.common, bolt.bolt_object) for name, bolt in structure.bolts.items()),
    ]
    modules = set()
    for name, common, code in components:
        if isinstance(common.parallelism_hint, dict):
            common.parallelism_hint = _parallelism(name, common.parallelism_hint, environment)
        if code.shell and code.shell.execution_command == RUNNER:
            code.shell.execution_command = runner
            modules.add(code.shell.script.split()[-1].rpartition(".")[0])
            if environment and environment.serializer:
                code.shell.script = f"-s {environment.serializer} {code.shell.script}"
    return structure, modules


def _parallelism(component: str, by_name: dict[str, int], environment: Environment | None) -> int:
    if environment and environment.name in by_name:
        return by_name[environment.name]
    cause = f"none is for {environment.name!r}" if environment else "none is in use"
    raise InputError(
        f"The component {component} gives `par` by environment ({by_name}), and {cause}. "
        "Give it one number, or choose with --environment."
    )


def _find_runner() -> str:
    """Supervisors know nothing of our virtual environment, so the path must be absolute."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    for folder in (*(sysconfig.get_path("scripts", scheme) for scheme in schemes), None):
        if found := shutil.which(RUNNER, path=folder):
            return str(Path(found).absolute())
    raise InputError(f"{RUNNER} was not found. Give its path on the supervisors with --runner.")


def _zookeeper_identity() -> dict[str, str]:
    """Where ZooKeeper is secured, Nimbus refuses a topology that brings no secret of its own."""
    return {
        "storm.zookeeper.topology.auth.scheme": "digest",
        "storm.zookeeper.topology.auth.payload": f"{secrets.token_hex()}:{secrets.token_hex()}",
    }
