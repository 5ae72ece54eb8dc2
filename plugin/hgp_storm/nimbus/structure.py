"""A topology's components and streams, and the state that a restart would lose."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hgp_storm.model import Component, Grouping, Stream

_PER_WORKER_BOLT = "__system"
_STATE_PROVIDER = "topology.state.provider"
_IN_MEMORY_PROVIDER = "org.apache.storm.state.InMemoryKeyValueStateProvider"
_PLAIN_GROUPINGS: tuple[Grouping, ...] = ("shuffle", "local_or_shuffle", "all", "none", "direct")


@dataclass(frozen=True)
class Structure:
    """With ackers and Storm's other own components, if they have executors."""

    components: tuple[Component, ...]
    streams: tuple[Stream, ...]
    component_conf: dict[str, dict[str, Any]]
    """What each component sets for itself. It may hold secrets."""


def read_structure(topology: Any, conf: Mapping[str, Any]) -> Structure:
    parts = {
        name: part
        for name, part in sorted({**topology.spouts, **topology.bolts}.items())
        if name != _PER_WORKER_BOLT and part.wiring.executors != 0
    }
    own_conf = {name: json.loads(part.wiring.json_conf or "{}") for name, part in parts.items()}
    components = (
        Component(
            name=name,
            kind="spout" if name in topology.spouts else "bolt",
            keyed=not name.startswith("__") and any(map(_is_by_key, part.wiring.inputs.values())),
            memory_state=_memory_state(
                part.code.serialized_java or b"",
                own_conf[name].get(_STATE_PROVIDER) or conf.get(_STATE_PROVIDER),
            ),
        )
        for name, part in parts.items()
    )
    streams = (
        Stream(source=source.component, name=source.stream, target=name, grouping=_kind(grouping))
        for name, part in parts.items()
        for source, grouping in part.wiring.inputs.items()
        if source.component in parts
    )
    return Structure(
        tuple(components),
        tuple(sorted(streams, key=lambda stream: (stream.source, stream.name, stream.target))),
        own_conf,
    )


def _kind(grouping: Any) -> Grouping:
    if grouping.fields is not None:
        return "fields" if grouping.fields else "global"
    return next((kind for kind in _PLAIN_GROUPINGS if getattr(grouping, kind)), "custom")


def _is_by_key(grouping: Any) -> bool:
    """A global grouping counts too: it gathers everything under one key."""
    custom = grouping.custom_serialized or b""
    return grouping.fields is not None or _holds(custom, "grouping.PartialKeyGrouping")


def _memory_state(bolt: bytes, provider: str | None) -> Literal["windowed", "stateful"] | None:
    """Storm's TopologyBuilder wraps these kinds of bolt in classes that give them away."""
    keeps_window_in_state = _holds(bolt, "topology.PersistentWindowedBoltExecutor")
    if _holds(bolt, "topology.WindowedBoltExecutor") and not keeps_window_in_state:
        return "windowed"
    if _holds(bolt, "topology.StatefulBoltExecutor") and provider in (None, _IN_MEMORY_PROVIDER):
        return "stateful"
    return None


def _holds(serialized: bytes, storm_class: str) -> bool:
    """Whether a serialized Java object describes this class, as that of a part or a superclass."""
    name = f"org.apache.storm.{storm_class}".encode()
    class_description = b"\x72" + len(name).to_bytes(2, "big") + name
    return class_description in serialized
