"""Letting hgp place an arm's topologies, with the default settings but for times and costs."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.schedulers.arms import Arm, wait_until
from benchmarks.schedulers.results import Placing
from benchmarks.schedulers.workloads import SHIFT_FILE
from hgp_cli.views.moves import require_success
from hgp_storm.link import ClusterLink, connect
from hgp_storm.local import ClusterError
from hgp_storm.model import LayoutScore, Move, Proposal, Snapshot
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.moving import apply_plan
from hgp_storm.planning import make_plan, reason_to_move, score
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.scoring import describe
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.settings import Settings

_WINDOW_SECS = 3
_MOST_WINDOWS = 5
_SECS_TO_FOLLOW = 90


def place_once(arm: Arm) -> tuple[Placing, Snapshot]:
    """It steers and moves as the daemon would, without waiting for the gains to last."""
    mode = "pack" if arm.name == "pack" else "balanced"
    settings = arm.cluster.settings.changed("planning", mode=mode)
    with connect(settings) as link:
        snapshot = _watch(link)
        plan = make_plan(snapshot, settings)
        chosen = tuple(
            proposal if arm.name != "steered" and _pays(proposal, settings) else _unmoved(proposal)
            for proposal in plan.proposals
        )
        plan = plan.model_copy(update={"proposals": chosen})
        moves, _ = apply_plan(link, plan, lambda _: None)
    scores = [_predicted(snapshot, proposal, settings) for proposal in chosen]
    placing = Placing(
        predicted_share=_crossing_share(scores),
        pauses_secs=_pauses(moves),
        steered=any(proposal.steers for proposal in chosen),
    )
    return placing, snapshot


def _unmoved(proposal: Proposal) -> Proposal:
    steers = proposal.steering_gain >= WORTH_STEERING
    return proposal.model_copy(update={"after": proposal.before, "steers": steers})


def _predicted(snapshot: Snapshot, proposal: Proposal, settings: Settings) -> LayoutScore:
    topology = snapshot.topology(proposal.topology_id)
    assert topology
    if not (proposal.moves or proposal.steers):
        return score(snapshot, topology, settings)
    model = TopologyModel(Cluster(snapshot), topology, settings)
    return describe(*model.predict(proposal.after), model.cluster, topology, settings)


def follow_shift(arm: Arm) -> tuple[Placing, Snapshot]:
    """The real daemon places the topology, sees its hot path shift, and may place it again."""
    with connect(arm.cluster.settings) as link, _daemon(arm):
        history, earlier = link.store.history, len(link.store.history())
        wait_until(lambda: history()[earlier:], "the daemon's first move")
        (arm.folder / SHIFT_FILE).touch()
        shifted_at = time.time()
        _watch(link)  # this window begins with a sample from before the shift
        snapshot = _watch(link)

        def has_answered() -> bool:
            lets_be = time.time() > shifted_at + _SECS_TO_FOLLOW
            return (lets_be and not link.store.unfinished_moves()) or len(history()) > earlier + 1

        wait_until(has_answered, "the daemon's second move")
        moves = history()[earlier:]
    # Whatever the daemon chose, as the model sees it from before that move.
    chosen = Proposal.unchanged(*snapshot.topologies).model_copy(update={"after": moves[-1].after})
    placing = Placing(
        predicted_share=_crossing_share([_predicted(snapshot, chosen, link.settings)]),
        pauses_secs=_pauses(moves),
        followed_in_secs=(moves[-1].resumed_at or 0) - shifted_at if moves[1:] else None,
    )
    return placing, snapshot


def _watch(link: ClusterLink) -> Snapshot:
    """The hook of a worker that has only just started may miss the first window."""
    for _ in range(_MOST_WINDOWS):
        snapshot = link.observer().watch(_WINDOW_SECS)
        lacking = [topology for topology in snapshot.topologies if not topology.measurement]
        if not lacking:
            return snapshot
    raise ClusterError(f"{lacking[0].name} was not measured: {lacking[0].unmeasured_because}.")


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
        require_success(move)
    return tuple(move.pause_secs or 0.0 for move in moves)


def _crossing_share(scores: list[LayoutScore]) -> float:
    crossing = sum(sum(s.data_by_level.values()) + sum(s.acks_by_level.values()) for s in scores)
    return crossing / sum(s.data_total + s.acks_total for s in scores)
