"""What Nimbus knows of each topology apart from its workers. Reading it takes two large calls."""

from collections.abc import Collection
from dataclasses import dataclass

from hgp_storm.model.conf import WORKER_LIMITS, bears_on_placement, with_implied_keys
from hgp_storm.nimbus import Nimbus, Structure
from hgp_storm.nimbus.client import MissingRightError
from hgp_storm.observing.conf import HOOKS_KEY, MANAGED_KEY, Conf


@dataclass(frozen=True)
class Definition:
    structure: Structure
    conf: Conf
    owners_limits: frozenset[str]
    """Those of `WORKER_LIMITS` that the topology sets itself."""

    denial: str | None = None
    """Why hgp may not read it. Its workers still take up their slots."""


class DefinitionCache:
    """Shared by the threads of a process. At worst, two of them read the same topology."""

    def __init__(self) -> None:
        self._known: dict[str, Definition] = {}

    def get(self, nimbus: Nimbus, topology_id: str, *, reread: bool) -> Definition:
        """A topology's structure never changes, but a rebalance may change its configuration."""
        known = self._known.get(topology_id)
        if known and not reread:
            return known
        try:
            structure = known.structure if known else nimbus.structure(topology_id)
            given = nimbus.conf(topology_id)
        except MissingRightError as denial:
            self._known.pop(topology_id, None)
            return Definition(Structure((), (), {}), {}, frozenset(), str(denial).rstrip("."))
        kept = _of_interest(with_implied_keys(given, structure.component_conf))
        found = Definition(structure, kept, WORKER_LIMITS.intersection(given))
        self._known[topology_id] = found
        return found

    def keep_only(self, topology_ids: Collection[str]) -> None:
        self._known = {key: each for key, each in self._known.copy().items() if key in topology_ids}


def _of_interest(whole: Conf) -> Conf:
    return {
        key: value
        for key, value in whole.items()
        if key in (HOOKS_KEY, MANAGED_KEY) or bears_on_placement(key)
    }
