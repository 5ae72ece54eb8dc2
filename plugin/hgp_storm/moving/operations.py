"""What an operator can ask for by hand. Each takes the move lock."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress

from hgp_storm.deciding.past_moves import PastMoves
from hgp_storm.errors import FencedError, MoveRefusedError, NimbusError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Outcome, Plan, Proposal, Snapshot, Steering, Topology, by_slot
from hgp_storm.model.steering_change import SteeringOutcome
from hgp_storm.moving import preparing
from hgp_storm.moving.changes import publish_cores
from hgp_storm.moving.locking import LockHeldError, ahead_of_verification, is_overdue, wait_for_lock
from hgp_storm.moving.mover import Mover
from hgp_storm.moving.recording import Listener
from hgp_storm.moving.steering.shares import await_hooks
from hgp_storm.moving.steering.steerer import Steerer, SteeringListener
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.store import Lease
from hgp_storm.wording import no_such_topology

BASELINE_SECS = 3.0
_POLL_SECS = 0.5


def apply_plan(
    link: ClusterLink,
    plan: Plan,
    listener: Listener,
    *,
    only: Collection[str] = (),
    verify: bool = False,
    force: bool = False,
    steering_listener: SteeringListener = lambda change: None,
) -> tuple[list[Move], list[str]]:
    """Steer as the plan says, then make its moves, and stop at the first that fails.

    Returns the moves as finished, and the names of the topologies passed over for not having
    opted in. To name a topology in `only` counts as opting it in. Only `force` applies a layout
    that was rolled back. If any steering is undone, it raises, and moves nothing.
    """
    if plan.what_if:
        raise MoveRefusedError(
            f"this plan answers a what-if ({plan.what_if}), not the real cluster. "
            "To empty a host, use `hgp drain`."
        )
    if unknown := set(only) - {proposal.topology_name for proposal in plan.proposals}:
        raise MoveRefusedError(f"the plan has no topology named {min(unknown)!r}")
    chosen = [p for p in plan.proposals if not only or p.topology_name in only]
    with locked_mover(link, listener, thorough=verify) as mover:
        snapshot, history = link.observer().look(), link.store.history()
        unmanaged = {t.id for t in snapshot.topologies if not (t.managed or only)}
        passed_over = [
            p.topology_name for p in chosen if (p.moves or p.steers) and p.topology_id in unmanaged
        ]
        chosen = [proposal for proposal in chosen if proposal.topology_id not in unmanaged]
        for proposal in filter(lambda proposal: proposal.moves, chosen):
            preparing.for_proposal(link, snapshot, proposal, "")
            if not force:
                _require_untried(named(snapshot, proposal.topology_name), proposal, history)
        for proposal in filter(lambda proposal: proposal.steers, chosen):
            _steer_first(link, Steerer(link, mover.lease, steering_listener), proposal, verify)
        moves: list[Move] = []
        for proposal in chosen:
            if not proposal.moves:
                topology = snapshot.topology(proposal.topology_id)
                if topology and by_slot(topology.workers) == by_slot(proposal.after):
                    publish_cores(link, mover.lease, topology.id, proposal.after)
                continue
            # Storm's own statistics advance too rarely for a short look.
            slow = verify and not named(snapshot, proposal.topology_name).hooked
            seconds = link.settings.daemon.window_secs if slow else BASELINE_SECS
            baseline = link.observer().watch(seconds, only=proposal.topology_id)
            move = preparing.for_proposal(link, baseline, proposal, "applied by hand")
            moves.append(complete_move(link, mover, move))
            if not moves[-1].succeeded or moves[-1].undoes:
                break
        return moves, passed_over


def roll_back(
    link: ClusterLink, name: str | None, listener: Listener, *, force: bool = False
) -> Move:
    """Undo a topology's last move, or without a name the last move of all."""
    with ahead_of_verification(link), locked_mover(link, listener) as mover:
        last = _last_move(link.store.history(), name)
        snapshot = link.observer().watch(BASELINE_SECS, only=last.topology_id)
        rollback = preparing.for_rollback(link, snapshot, last, "rolled back by hand")
        return complete_move(link, mover, rollback.model_copy(update={"forced": force}))


def add_hook(link: ClusterLink, name: str, listener: Listener, *, force: bool = False) -> Move:
    with locked_mover(link, listener) as mover:
        snapshot = link.observer().look()
        topology = named(snapshot, name)
        if topology.hooked:
            raise MoveRefusedError(f"{name} has the hook already")
        frozen = read_constraints(topology, link.settings.planning).frozen
        if frozen and not force:
            reasons = ", and ".join(f"{component} {why}" for component, why in frozen.items())
            raise MoveRefusedError(
                f"every worker of {name} would restart, but {reasons}. "
                "Pass --force if that is acceptable."
            )
        return complete_move(link, mover, preparing.for_hook(link, snapshot, topology))


def steer(link: ClusterLink, name: str, listener: SteeringListener) -> Steering:
    """Steer a topology's acks in its running layout. Raises if that is undone."""
    with locked_mover(link, lambda move: None) as mover:
        watched = named(link.observer().look(), name)
        snapshot = link.observer().watch(BASELINE_SECS, only=watched.id)
        steerer = Steerer(link, mover.lease, listener)
        change = steerer.steer(snapshot, named(snapshot, name), "by hand")
        steerer.verify(change, BASELINE_SECS)
        return link.store.steering_orders()[watched.id]


def stop_steering(link: ClusterLink, name: str, listener: SteeringListener) -> None:
    """Only `steer` starts it again. A move that gives way is left for its daemon to go on with."""
    with ahead_of_verification(link), _locked(link) as lease:
        topology = named(link.observer().look(), name)
        Steerer(link, lease, listener).stop(topology, "by hand", SteeringOutcome.TURNED_OFF)
    if topology.steered:
        await_hooks(link, topology, None)


def finish_unfinished(link: ClusterLink, listener: Listener) -> None:
    """Finish or undo whatever a dead process has left. A live one is left to its work."""
    if link.store.unfinished_moves() or link.store.unreadable():
        with suppress(LockHeldError), locked_mover(link, listener, await_verification=False):
            return


def end_pauses(link: ClusterLink, listener: Listener) -> None:
    """Returns once every topology that a move has paused runs again, and raises if one cannot."""
    store = link.store
    paused = {move.topology_id for move in _holding_pause(link)}
    if lost := {fault.topology_id for fault in store.unreadable() if fault.topology_id}:
        # Nobody else is at work on these, so wait out even a verification.
        with locked_mover(link, listener):
            paused |= lost
    finish_unfinished(link, listener)
    while holding := _holding_pause(link):
        if is_overdue(link, holding[0]):
            raise MoveRefusedError(
                f"{store.move_lock.holder()} keeps {holding[0].topology_name} paused"
            )
        link.clock.sleep(_POLL_SECS)
        finish_unfinished(link, listener)
    # A rollback that was given up leaves the topology as the move before it did.
    outcomes = (m for m in store.history() if not (m.undoes and m.outcome is Outcome.ABANDONED))
    latest = {move.topology_id: move for move in outcomes}
    for topology_id in sorted(paused):
        if link.nimbus.status(topology_id) in ("inactive", "rebalancing"):
            raise NimbusError(f"{topology_id} is still not active")
        if (move := latest.get(topology_id)) and move.outcome is Outcome.FAILED:
            raise NimbusError(f"{move.topology_name} is active, but {move.detail}")


def _holding_pause(link: ClusterLink) -> list[Move]:
    return [move for move in link.store.unfinished_moves() if move.holds_pause]


def named(snapshot: Snapshot, name: str) -> Topology:
    for topology in snapshot.running:
        if topology.name == name:
            return topology
    raise MoveRefusedError(no_such_topology(name, [topology.name for topology in snapshot.running]))


def _steer_first(link: ClusterLink, steerer: Steerer, proposal: Proposal, verify: bool) -> None:
    """The shares are chosen anew, for the traffic as it is now."""
    snapshot = link.observer().watch(BASELINE_SECS, only=proposal.topology_id)
    topology = preparing.require_running(snapshot, proposal.topology_id, proposal.topology_name)
    if topology.steering_barred:
        raise MoveRefusedError(
            f"the plan for {topology.name} no longer holds: {topology.steering_barred}"
        )
    change = steerer.steer(snapshot, topology, "applied by hand")
    window_secs = link.settings.moving.verify_secs if verify else BASELINE_SECS
    steerer.verify(change, window_secs)


def _require_untried(topology: Topology, proposal: Proposal, history: Sequence[Move]) -> None:
    if tried := PastMoves(topology, history).rolled_back(proposal.after):
        rollbacks = (move.reason for move in history if move.undoes == tried.id)
        raise MoveRefusedError(
            f"this layout of {topology.name} was tried and did not stay "
            f"({next(rollbacks, tried.detail)}). Pass --force to apply it again."
        )


def _last_move(history: list[Move], name: str | None) -> Move:
    for move in reversed(history):
        if move.kind != "hook" and move.assigned and name in (None, move.topology_name):
            if move.kind == "rollback":
                raise MoveRefusedError(f"the last move of {move.topology_name} is undone already")
            return move
    raise MoveRefusedError(f"the history holds no move{f' of {name!r}' if name else ''} to undo")


def complete_move(link: ClusterLink, mover: Mover, move: Move) -> Move:
    """If the lock is lost with the session, take it again rather than leave a topology paused."""
    try:
        return mover.make(move)
    except FencedError:
        link.store.move_lock.release()
        mover.renew(wait_for_lock(link, await_verification=True))
        mover.finish_unfinished()
        ends = [each for each in link.store.history() if move.id in (each.id, each.undoes)]
        if not ends:
            raise
        return ends[-1]


@contextmanager
def locked_mover(
    link: ClusterLink,
    listener: Listener,
    *,
    thorough: bool = False,
    await_verification: bool = True,
) -> Iterator[Mover]:
    with _locked(link, await_verification=await_verification) as lease:
        mover = Mover(link, lease, listener, thorough=thorough)
        mover.finish_unfinished()
        yield mover


@contextmanager
def _locked(link: ClusterLink, *, await_verification: bool = True) -> Iterator[Lease]:
    lease = wait_for_lock(link, await_verification=await_verification)
    try:
        yield lease
    finally:
        link.store.move_lock.release()
