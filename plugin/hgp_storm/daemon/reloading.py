"""Reading the settings again at SIGHUP."""

import logging
import queue
import signal
import threading
from collections.abc import Callable, Iterator

from pydantic import BaseModel

from hgp_core import HgpError
from hgp_storm.settings import Settings

_KEPT = "The settings were not reloaded, and the old ones stay"

log = logging.getLogger(__name__)


class Reloader:
    """A SIGHUP that comes between its creation and `start` waits, so none ends the process."""

    def __init__(self, read: Callable[[], Settings]) -> None:
        self._read = read
        # Unlike an event, this queue is safe to use in a signal handler.
        self._requests: queue.SimpleQueue[None] = queue.SimpleQueue()
        signal.signal(signal.SIGHUP, lambda *_: self._requests.put(None))

    def start(self, settings: Settings, adopt: Callable[[Settings], None]) -> None:
        threading.Thread(target=self._run, args=(settings, adopt), daemon=True).start()

    def _run(self, settings: Settings, adopt: Callable[[Settings], None]) -> None:
        while True:
            self._requests.get()
            try:
                settings = self._reload(settings, adopt)
            except (HgpError, OSError) as error:
                log.error("%s: %s", _KEPT, error)
            except Exception:
                log.exception("%s: an internal error", _KEPT)

    def _reload(self, old: Settings, adopt: Callable[[Settings], None]) -> Settings:
        wanted = self._read()
        new = wanted.changed("daemon", listen=old.daemon.listen).model_copy(
            update={"nimbus": old.nimbus, "zookeeper": old.zookeeper}
        )
        if waiting := ", ".join(_differing_keys(new, wanted)):
            log.warning("It takes a restart to change %s", waiting)
        if changed := ", ".join(_differing_keys(old, new)):
            adopt(new)
        log.info("The settings were reloaded. Changed: %s", changed or "nothing")
        return new


def _differing_keys(one: BaseModel, other: BaseModel) -> Iterator[str]:
    for key, value in one:
        other_value = getattr(other, key)
        if isinstance(value, BaseModel) and isinstance(other_value, BaseModel):
            yield from (f"{key}.{inner}" for inner in _differing_keys(value, other_value))
        elif value != other_value:
            yield key
