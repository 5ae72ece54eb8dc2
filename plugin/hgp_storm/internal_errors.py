"""A fault of ours in the work on one topology must not end the work on the others."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hgp_storm.model import Topology

INTERNAL_ERROR = "an internal error"

_LONGEST_CAUSE = 200

log = logging.getLogger(__name__)


class InternalErrors(dict[str, str]):
    """Why topologies are declined, by their id. Each reason begins with `INTERNAL_ERROR`."""

    @contextmanager
    def caught(self, topology: Topology) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            log.exception("%s is declined for %s", topology.name, INTERNAL_ERROR)
            self.setdefault(topology.id, internal_cause(error))


def internal_cause(error: Exception) -> str:
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
    return f"{INTERNAL_ERROR} ({cause})"
