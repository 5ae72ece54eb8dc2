"""The agent's life: restore what a crash left, pin until told to stop, restore again."""

import logging
import sys
import threading

from hgp_core import HgpError, UnsupportedError
from hgp_storm.agent.journal import Journal, journal_path
from hgp_storm.agent.liaison import Liaison, Wishes
from hgp_storm.agent.masks import Pinner, Tally
from hgp_storm.agent.news import News
from hgp_storm.agent.saturation import CpuMeter, SaturationGuard
from hgp_storm.clock import Clock, Stopped
from hgp_storm.settings import AgentSettings, Settings
from hgp_storm.store import Store

_PASS_SECS = 1.0
_WAY_TO_PERMISSION = "Run the agent as the workers' user, or give it the capability CAP_SYS_NICE."

log = logging.getLogger(__name__)


def run_agent(settings: Settings, clock: Clock) -> None:
    if sys.platform != "linux":
        raise UnsupportedError("the agent needs Linux, for /sys, /proc and sched_setaffinity")
    with Journal(journal_path(settings)) as journal:
        _restore(journal, "that an earlier agent left pinned")
        with Store(settings.zookeeper) as store:
            liaison = Liaison(store, settings.agent)
            threading.Thread(target=liaison.run, args=(clock,), daemon=True).start()
            try:
                if settings.agent.pin:
                    _keep_pinning(Pinner(journal), liaison, settings.agent, clock)
                else:
                    log.info("Pinning is off, so sockets and cores are only advice here.")
                    clock.sleep(threading.TIMEOUT_MAX)
            except Stopped:
                pass
            finally:
                clock.stop()
                _restore(journal, "before stopping")


def _restore(journal: Journal, occasion: str) -> None:
    count = len(journal.entries)
    if stuck := Pinner(journal).restore_all():
        raise HgpError(
            f"no permission to restore the masks of process {stuck[0].id}, which {journal.path} "
            f"keeps. {_WAY_TO_PERMISSION}"
        )
    if count:
        log.info("Restored the masks of %s %s.", _workers(count), occasion)


def _keep_pinning(pinner: Pinner, liaison: Liaison, settings: AgentSettings, clock: Clock) -> None:
    meter, guard, news, denials = CpuMeter(), SaturationGuard(settings), News(), News()
    while True:
        clock.sleep(min(_PASS_SECS, settings.poll_secs))
        wishes = liaison.wishes
        widened = guard.widened(wishes.seats, meter.busy_shares(), clock.monotonic())
        try:
            tally = pinner.pin(wishes.seats, widened)
        except OSError as error:
            news.tell(f"Cannot pin: {error.filename}: {error.strerror}.", logging.ERROR)
            liaison.pinning = False
            continue
        liaison.pinning = not tally.denied
        denials.tell(_denial(tally), logging.ERROR)
        news.tell(_progress(wishes, tally))


def _progress(wishes: Wishes, tally: Tally) -> str | None:
    if not wishes.seats:
        return wishes.missing and f"Nothing to pin: {wishes.missing}."
    executors = sum(len(seat.cores) for seat in wishes.seats)
    sentence = (
        f"Pinned {tally.workers} of {_workers(len(wishes.seats))} "
        f"and {tally.executors} of {executors} executors."
    )
    if tally.workers + len(tally.denied) < len(wishes.seats):
        return f"{sentence} The other workers are not in /proc yet."
    if tally.executors < executors and not tally.denied:
        return f"{sentence} The hook has not named the others' threads yet."
    return sentence


def _denial(tally: Tally) -> str | None:
    if not tally.denied:
        return None
    first = tally.denied[0]
    return (
        f"No permission to pin {_workers(len(tally.denied))}, such as process {first.process.id} "
        f"of {first.topology_id!r}. {_WAY_TO_PERMISSION}"
    )


def _workers(count: int) -> str:
    return f"{count} worker{'' if count == 1 else 's'}"
