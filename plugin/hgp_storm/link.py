"""Everything through which hgp touches the outside."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from hgp_storm.clock import Clock
from hgp_storm.nimbus import Nimbus
from hgp_storm.observing import Observer
from hgp_storm.observing.definitions import DefinitionCache
from hgp_storm.settings import Settings
from hgp_storm.store import Store


@dataclass(frozen=True)
class ClusterLink:
    settings: Settings
    store: Store
    nimbus: Nimbus
    clock: Clock
    actor: str
    """This process, as locks, history and status name it."""

    definitions: DefinitionCache = field(default_factory=DefinitionCache, compare=False)

    def observer(self) -> Observer:
        """Each thread needs its own."""
        return Observer(self.store, self.nimbus, self.settings, self.clock, self.definitions)


@contextmanager
def connect(settings: Settings, clock: Clock | None = None) -> Iterator[ClusterLink]:
    nimbus = Nimbus(settings.nimbus)
    with Store(settings.zookeeper) as store:
        actor = f"{socket.gethostname()}:{os.getpid()}"
        yield ClusterLink(settings, store, nimbus, clock or Clock(), actor)
