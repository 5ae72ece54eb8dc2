"""A topology's components and streams."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hgp_storm.model import Component, Grouping, SharedMemory, Stream
from hgp_storm.nimbus.serialized import describes
from hgp_storm.nimbus.state import is_checkpointed, memory_state

_PER_WORKER_BOLT = "__system"
_STATE_PROVIDER = "topology.state.provider"
_PARTIAL_KEY = "org.apache.storm.grouping.PartialKeyGrouping"
_PLAIN_GROUPINGS: tuple[Grouping, ...] = ("shuffle", "local_or_shuffle", "all", "none", "direct")


@dataclass(frozen=True)
class Structure:
    """With ackers and Storm's other own components, if they have executors."""

    components: tuple[Component, ...]
    streams: tuple[Stream, ...]
    component_conf: dict[str, dict[str, Any]]
    """What each component sets for itself. It may hold secrets."""

    shared_memory: tuple[SharedMemory, ...] = ()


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
            memory_state=memory_state(
                part.code.serialized_java or b"",
                own_conf[name].get(_STATE_PROVIDER) or conf.get(_STATE_PROVIDER),
            ),
            checkpointed=is_checkpointed(part.code.serialized_java or b""),
            state_checked=True,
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
        _shared_memory(topology),
    )


def _shared_memory(topology: Any) -> tuple[SharedMemory, ...]:
    used_by = topology.component_to_shared_memory or {}
    return tuple(
        SharedMemory(
            name=name,
            components=tuple(sorted(user for user in used_by if name in used_by[user])),
            worker_heap_mb=_megabytes(region.on_heap),
            worker_offheap_mb=_megabytes(region.off_heap_worker),
            supervisor_offheap_mb=_megabytes(region.off_heap_node),
        )
        for name, region in sorted((topology.shared_memory or {}).items())
    )


def _megabytes(amount: float | None) -> float:
    """Storm takes any number here."""
    return amount if amount and 0 < amount < math.inf else 0.0


def _kind(grouping: Any) -> Grouping:
    if grouping.fields is not None:
        return "fields" if grouping.fields else "global"
    return next((kind for kind in _PLAIN_GROUPINGS if getattr(grouping, kind)), "custom")


def _is_by_key(grouping: Any) -> bool:
    """A global grouping counts too: it gathers everything under one key."""
    custom = grouping.custom_serialized or b""
    return grouping.fields is not None or describes(custom, _PARTIAL_KEY)
