"""The agent's main loop: restore what a crash left, pin until told to stop, restore again."""

import logging
import sys
import threading

from hgp_core import HgpError, UnsupportedError
from hgp_storm.agent.log_once import LogOnce
from hgp_storm.agent.masks import Pinner, PinResult
from hgp_storm.agent.saturation import CpuMeter, SaturationGuard
from hgp_storm.agent.saved_masks import SavedMasks, saved_masks_path
from hgp_storm.agent.sync import AgentSync, WantedPinning
from hgp_storm.clock import Clock, Stopped
from hgp_storm.settings import AgentSettings, Settings
from hgp_storm.store import Store
from hgp_storm.wording import plural

_PASS_SECS = 1.0
_WAY_TO_PERMISSION = "Run the agent as the workers' user, or give it the capability CAP_SYS_NICE."

log = logging.getLogger(__name__)


def run_agent(settings: Settings, clock: Clock) -> None:
    if sys.platform != "linux":
        raise UnsupportedError("the agent needs Linux, for /sys, /proc and sched_setaffinity")
    with SavedMasks(saved_masks_path(settings)) as saved:
        _restore(saved, "that an earlier agent left pinned")
        with Store(settings.zookeeper) as store:
            sync = AgentSync(store, settings.agent)
            threading.Thread(target=sync.run, args=(clock,), daemon=True).start()
            try:
                if settings.agent.pin:
                    _keep_pinning(Pinner(saved), sync, settings.agent, clock)
                else:
                    log.info("Pinning is off, so sockets and cores are only advice here.")
                    clock.sleep(threading.TIMEOUT_MAX)
            except Stopped:
                pass
            finally:
                clock.stop()
                _restore(saved, "before stopping")


def _restore(saved: SavedMasks, occasion: str) -> None:
    count = len(saved.entries)
    if stuck := Pinner(saved).restore_all():
        raise HgpError(
            f"no permission to restore the masks of process {stuck[0].id}, which {saved.path} "
            f"keeps. {_WAY_TO_PERMISSION}"
        )
    if count:
        log.info("Restored the masks of %s %s.", plural(count, "worker"), occasion)


def _keep_pinning(pinner: Pinner, sync: AgentSync, settings: AgentSettings, clock: Clock) -> None:
    meter, guard, progress, denials = CpuMeter(), SaturationGuard(settings), LogOnce(), LogOnce()
    while True:
        clock.sleep(min(_PASS_SECS, settings.poll_secs))
        wanted = sync.wanted
        widened = guard.widened(wanted.targets, meter.busy_shares(), clock.monotonic())
        try:
            result = pinner.pin(wanted.targets, widened)
        except OSError as error:
            progress.log(f"Cannot pin: {error.filename}: {error.strerror}.", logging.ERROR)
            sync.pinning = False
            continue
        sync.pinning = not result.denied
        denials.log(_denial(result), logging.ERROR)
        progress.log(_progress(wanted, result))


def _progress(wanted: WantedPinning, result: PinResult) -> str | None:
    if not wanted.targets:
        return wanted.missing and f"Nothing to pin: {wanted.missing}."
    executors = sum(len(target.cores) for target in wanted.targets)
    sentence = (
        f"Pinned {result.workers} of {plural(len(wanted.targets), 'worker')} "
        f"and {result.executors} of {executors} executors."
    )
    if result.workers + len(result.denied) < len(wanted.targets):
        return f"{sentence} The other workers are not in /proc yet."
    if result.executors < executors and not result.denied:
        return f"{sentence} The hook has not named the others' threads yet."
    return sentence


def _denial(result: PinResult) -> str | None:
    if not result.denied:
        return None
    first, workers = result.denied[0], plural(len(result.denied), "worker")
    return (
        f"No permission to pin {workers}, such as process {first.process.id} "
        f"of {first.topology_id!r}. {_WAY_TO_PERMISSION}"
    )
