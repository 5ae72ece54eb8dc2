"""A daemon outlives every error but a request to stop."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hgp_core import HgpError
from hgp_storm.clock import Stopped
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.errors import NimbusError, ZooKeeperError
from hgp_storm.internal_errors import INTERNAL_ERROR

log = logging.getLogger(__name__)


@contextmanager
def surviving(
    shared: SharedState, on_error: Callable[[str], None] = lambda _: None
) -> Iterator[None]:
    try:
        yield
    except Stopped:
        raise
    except HgpError as error:
        log.warning("%s", error)
        shared.count_errors(_source(error))
        on_error(str(error))
    except Exception as error:
        log.exception("An internal error; the daemon goes on")
        shared.count_errors("internal")
        on_error(f"{INTERNAL_ERROR}: {error!r}")


def _source(error: HgpError) -> str:
    if isinstance(error, ZooKeeperError):
        return "zookeeper"
    return "nimbus" if isinstance(error, NimbusError) else "internal"
