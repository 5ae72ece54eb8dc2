"""What an operator can ask for by hand. Each takes the move lock."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from hgp_storm.errors import FencedError, MoveRefusedError, ZooKeeperError
from hgp_storm.link import Link
from hgp_storm.model import Move, Outcome, Plan, Snapshot, Topology, by_slot
from hgp_storm.moving import intents
from hgp_storm.moving.journal import Listener
from hgp_storm.moving.mover import Mover
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.store import Lease

_BASELINE_SECS = 3.0
_LOCK_POLL_SECS = 0.5


class _LockHeldError(MoveRefusedError):
    pass


def apply_plan(
    link: Link, plan: Plan, listener: Listener, *, only: Collection[str] = (), verify: bool = False
) -> tuple[list[Move], list[str]]:
    """Make the saved moves, and stop at the first that fails.

    Returns them as finished, and the names of the topologies passed over for not having opted
    in. To name a topology in `only` counts as opting it in.
    """
    if plan.what_if:
        raise MoveRefusedError(
            f"this plan answers a what-if ({plan.what_if}), not the real cluster"
        )
    if unknown := set(only) - {proposal.topology_name for proposal in plan.proposals}:
        raise MoveRefusedError(f"the plan has no topology named {min(unknown)!r}")
    chosen = [p for p in plan.proposals if not only or p.topology_name in only]
    with _mover(link, listener, thorough=verify) as mover:
        snapshot = link.observer().look()
        unmanaged = {t.id for t in snapshot.topologies if not (t.managed or only)}
        passed_over = [p.topology_name for p in chosen if p.moves and p.topology_id in unmanaged]
        chosen = [proposal for proposal in chosen if proposal.topology_id not in unmanaged]
        for proposal in filter(lambda proposal: proposal.moves, chosen):
            intents.for_proposal(link, snapshot, proposal, "")
        moves: list[Move] = []
        for proposal in chosen:
            if not proposal.moves:
                topology = snapshot.topology(proposal.topology_id)
                if topology and by_slot(topology.workers) == by_slot(proposal.after):
                    mover.publish_cores(topology.id, proposal.after)
                continue
            # Storm's own statistics advance too rarely for a short look.
            slow = verify and not named(snapshot, proposal.topology_name).hooked
            seconds = link.settings.daemon.window_secs if slow else _BASELINE_SECS
            baseline = link.observer().watch(seconds, only=proposal.topology_id)
            intent = intents.for_proposal(link, baseline, proposal, "applied by hand")
            moves.append(_see_through(link, mover, intent))
            if not succeeded(moves[-1]) or moves[-1].undoes:
                break
        return moves, passed_over


def roll_back(link: Link, name: str | None, listener: Listener, *, force: bool = False) -> Move:
    """Undo a topology's last move, or without a name the last move of all."""
    with _right_of_way(link), _mover(link, listener) as mover:
        last = _last_move(link.store.history(), name)
        snapshot = link.observer().watch(_BASELINE_SECS, only=last.topology_id)
        intent = intents.for_rollback(link, snapshot, last, "rolled back by hand", force)
        if by_slot(intent.before) == by_slot(intent.after):
            raise MoveRefusedError(f"{last.topology_name} already runs as it did before that move")
        return _see_through(link, mover, intent)


def add_hook(link: Link, name: str, listener: Listener, *, force: bool = False) -> Move:
    with _mover(link, listener) as mover:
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
        return _see_through(link, mover, intents.for_hook(link, snapshot, topology))


def finish_unfinished(link: Link, listener: Listener) -> None:
    """Finish or undo whatever a dead process has left. A live one is left to its work."""
    if link.store.unfinished_moves():
        with suppress(_LockHeldError), _mover(link, listener):
            return


def succeeded(move: Move) -> bool:
    return move.outcome is Outcome.MOVED


def named(snapshot: Snapshot, name: str) -> Topology:
    for topology in snapshot.running:
        if topology.name == name:
            return topology
    running = ", ".join(topology.name for topology in snapshot.running) or "none"
    raise MoveRefusedError(f"no topology is named {name!r}; running: {running}")


def _last_move(history: list[Move], name: str | None) -> Move:
    for move in reversed(history):
        if move.kind != "hook" and move.assigned and name in (None, move.topology_name):
            if move.kind == "rollback":
                raise MoveRefusedError(f"the last move of {move.topology_name} is undone already")
            return move
    raise MoveRefusedError(f"the history holds no move{f' of {name!r}' if name else ''} to undo")


def _see_through(link: Link, mover: Mover, intent: Move) -> Move:
    """If the lock is lost with the session, take it again rather than leave a topology paused."""
    try:
        return mover.make(intent)
    except FencedError:
        link.store.move_lock.release()
        mover.renew(_wait_for_lock(link))
        mover.finish_unfinished()
        ends = [move for move in link.store.history() if intent.id in (move.id, move.undoes)]
        if not ends:
            raise
        return ends[-1]


@contextmanager
def _right_of_way(link: Link) -> Iterator[None]:
    link.store.want_rollback(link.actor)
    try:
        yield
    finally:
        with suppress(ZooKeeperError):
            link.store.unwant_rollback()


@contextmanager
def _mover(link: Link, listener: Listener, *, thorough: bool = False) -> Iterator[Mover]:
    mover = Mover(link, _wait_for_lock(link), listener, thorough=thorough)
    try:
        mover.finish_unfinished()
        yield mover
    finally:
        link.store.move_lock.release()


def _wait_for_lock(link: Link) -> Lease:
    """A dead holder's lock goes with its session, so wait that long."""
    lock, clock = link.store.move_lock, link.clock
    deadline = clock.monotonic() + 1.5 * link.settings.zookeeper.session_timeout_secs
    while not (lease := lock.try_take(link.actor)):
        if clock.monotonic() >= deadline:
            raise _LockHeldError(
                f"{lock.holder() or 'another process'} holds the move lock, and only one move is "
                "made at a time. `hgp status` shows how far it is."
            )
        clock.sleep(_LOCK_POLL_SECS)
    return lease
