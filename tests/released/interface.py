"""What the hgp that is imported offers and reads, as plain data. Both releases run this."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
from enum import Enum

import click
from pydantic import BaseModel, TypeAdapter

import hgp_storm
from hgp_cli.main import hgp
from hgp_monitoring.metrics import catalog
from hgp_storm.settings import Settings, load_settings

SOLVE = "solve graph.csv --tree node=2,core=2 --costs 10,1 --capacity 1 --engine exact"
PLAN = "plan --snapshot snapshot.json --config storm.yaml"

_Kind = inspect.Parameter


def exported_names():
    """Such as "hgp_core:solve"."""
    found = pkgutil.walk_packages(hgp_storm.__path__, "hgp_storm.")
    packages = ["hgp_core", "hgp_monitoring", *(each.name for each in found if each.ispkg)]
    return [
        f"{package}:{name}"
        for package in packages
        for name in getattr(importlib.import_module(package), "__all__", ())
    ]


def describe(exported_name):
    """Its parameters, and those of its members by their names. The key "" is for itself."""
    value = pkgutil.resolve_name(exported_name)
    if not inspect.isclass(value):
        return {"": _parameters(value)}
    if issubclass(value, Enum):
        return {f"{name}={member.value}": None for name, member in value.__members__.items()}
    members = {"": _parameters(value)} | dict.fromkeys(_fields(value))
    for base in value.__mro__:
        if base.__module__.startswith("hgp_"):
            for name in vars(base):
                if not name.startswith(("_", "model_")):
                    members[name] = _parameters(getattr(value, name, None))
    return members


def _fields(kind):
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [field.name for field in fields if not field.name.startswith("_")]


def _parameters(value):
    """Such as "graph hierarchy * seed=", where "=" marks those that have a default."""
    if not getattr(value, "__module__", "").startswith("hgp_") or not callable(value):
        return None
    if inspect.isclass(value) and issubclass(value, Exception):
        return None
    words = []
    for name, parameter in inspect.signature(value).parameters.items():
        if parameter.kind is _Kind.VAR_KEYWORD:
            words.append("**")
        elif parameter.kind is _Kind.VAR_POSITIONAL:
            words += ["...", "*"]
        else:
            if parameter.kind is _Kind.KEYWORD_ONLY and "*" not in words:
                words.append("*")
            words.append(name + "=" * (parameter.default is not _Kind.empty))
    return " ".join(words)


def commands(command=hgp, path="hgp"):
    """For each command, its flags and their choices, and its arguments by their place."""
    context = click.Context(command)
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    words = []
    for parameter in command.params:
        if parameter in arguments:
            names, takes = [f"ARGUMENT{arguments.index(parameter) + 1}"], ""
        else:
            names = parameter.opts + parameter.secondary_opts
            takes = "" if parameter.is_flag else " VALUE"
        for name in names:
            choices = getattr(parameter.type, "choices", ())
            words += [name + takes, *(f"{name} {choice}" for choice in choices)]
    found = {path: sorted(words)}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def metrics():
    """The labels of each."""
    found = [each for each in vars(catalog).values() if isinstance(each, catalog.Metric)]
    return {metric.name: list(metric.labels) for metric in found}


def settings_keys(section=Settings, prefix=""):
    keys = []
    for name, field in section.model_fields.items():
        kinds = field.annotation, *getattr(field.annotation, "__args__", ())
        inner = [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, BaseModel)]
        keys += settings_keys(inner[0], f"{prefix}{name}.") if inner else [prefix + name]
    return keys


def settings_in(path):
    """Without the file's folder, which differs between checkouts."""
    text = load_settings(path).model_dump_json()
    return json.loads(text.replace(json.dumps(f"{path.parent}/")[1:-1], ""))


def documents_in(store, topology_id):
    """What the store reads, by the name of the method that reads it."""
    found = {
        "cluster": store.cluster(),
        "receipt": store.receipt(topology_id),
        "samples": store.samples(topology_id)[0],
        "orders": store.orders(),
        "unfinished_moves": store.unfinished_moves(),
        "history": store.history(),
        "core_plans": store.core_plans(),
        "hardware": store.hardware(),
        "reports": store.reports(),
        "pause": store.pause(),
        "rollback_wanted_by": store.rollback_wanted_by(),
        "leader": store.leader_lock.holder(),
    }
    return TypeAdapter(dict).dump_python(found, mode="json")


def json_from(arguments, folder):
    command = [sys.executable, "-m", "hgp_cli", *arguments.split(), "--json"]
    return json.loads(subprocess.check_output(command, cwd=folder))
