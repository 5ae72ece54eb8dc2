"""Letting hgp place an arm's topologies, with its default settings but for the times."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.results import Placing
from benchmarks.schedulers.workloads import SHIFT_FILE
from hgp_storm.link import Link, connect
from hgp_storm.local import ClusterError
from hgp_storm.model import Mode, Move, Outcome, Proposal, Score, Snapshot
from hgp_storm.moving import apply_plan
from hgp_storm.planning import make_plan, reason_to_move
from hgp_storm.settings import Settings

_WINDOW_SECS = 3


def watch(arm: Arm) -> Snapshot:
    with connect(arm.cluster.settings) as link:
        snapshot = link.observer().watch(_WINDOW_SECS)
    for topology in snapshot.topologies:
        if topology.unmeasured_because:
            raise ClusterError(f"{topology.name} was not measured: {topology.unmeasured_because}.")
    return snapshot


def place_once(arm: Arm, snapshot: Snapshot, mode: Mode) -> Placing:
    """It makes the moves that the daemon would, without waiting for their gains to last."""
    settings = arm.cluster.settings.changed("planning", mode=mode)
    plan = make_plan(snapshot, settings)
    chosen = tuple(proposal for proposal in plan.proposals if _pays(proposal, settings))
    with connect(settings) as link:
        moves, _ = apply_plan(link, plan.model_copy(update={"proposals": chosen}), lambda _: None)
    scores = [p.planned if p in chosen else p.now for p in plan.proposals]
    return Placing(predicted_share=_crossing_share(scores), pauses_secs=_pauses(moves))


def follow_shift(arm: Arm) -> Placing:
    """The real daemon places the topology, sees its hot path shift, and places it again."""
    with connect(arm.cluster.settings) as link, _daemon(arm):
        earlier = len(link.store.history())
        wait_until(lambda: link.store.history()[earlier:], "the daemon's first move")
        (arm.folder / SHIFT_FILE).touch()
        shifted_at = time.time()
        prediction = _predict(arm, link)
        wait_until(lambda: link.store.history()[earlier + 1 :], "the daemon's second move")
        moves = link.store.history()[earlier:]
    return Placing(
        predicted_share=prediction,
        pauses_secs=_pauses(moves),
        followed_in_secs=(moves[-1].resumed_at or 0) - shifted_at,
    )


def _predict(arm: Arm, link: Link) -> float:
    return _crossing_share([p.planned for p in make_plan(watch(arm), link.settings).proposals])


@contextmanager
def _daemon(arm: Arm) -> Iterator[None]:
    command = [sys.executable, "-m", "hgp_cli", "daemon", "--config", str(arm.cluster.config_file)]
    options = ["--apply", "--window", str(_WINDOW_SECS), "--cooldown", "0"]
    with (
        (arm.cluster.folder / "logs" / "hgp.log").open("w") as log,
        subprocess.Popen([*command, *options, "--listen", "127.0.0.1:0"], stderr=log) as daemon,
    ):
        try:
            yield
        finally:
            daemon.terminate()


def _pays(proposal: Proposal, settings: Settings) -> bool:
    benefit = proposal.benefit
    return bool(benefit and reason_to_move(benefit, len(proposal.before), settings))


def _pauses(moves: list[Move]) -> tuple[float, ...]:
    for move in moves:
        if move.outcome is not Outcome.MOVED or move.undoes:
            raise ClusterError(f"The move of {move.topology_name} failed: {move.detail}.")
    return tuple(move.pause_secs or 0.0 for move in moves)


def _crossing_share(scores: list[Score | None]) -> float:
    known = [score for score in scores if score]
    crossing = sum(sum(s.data_by_level.values()) + sum(s.acks_by_level.values()) for s in known)
    return crossing / sum(score.data_total + score.acks_total for score in known)
