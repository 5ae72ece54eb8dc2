"""A plan for the whole cluster, one topology at a time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from hgp_core import InputError, UnsupportedError
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Layout, Plan, Proposal, Reason, Snapshot
from hgp_storm.model.cluster import enforced_levels
from hgp_storm.model.pause import expected_pause_secs
from hgp_storm.planning.bound import lower_bound
from hgp_storm.planning.case import Case, out_of_reach
from hgp_storm.planning.cluster import Bookings, Cluster
from hgp_storm.planning.finishing import finish
from hgp_storm.planning.limits import past_their_share
from hgp_storm.planning.losses import keyed_restarts, warnings
from hgp_storm.planning.notes import caveats, own_limits
from hgp_storm.planning.proposer import Proposer
from hgp_storm.planning.what_if import at_peaks
from hgp_storm.planning.worth import reason_to_move
from hgp_storm.profiles.peak import is_quiet
from hgp_storm.settings import Settings
from hgp_storm.wording import plural


def make_plan(
    snapshot: Snapshot,
    settings: Settings,
    *,
    capped: bool = True,
    held_back: Sequence[str] = (),
    pinned: Mapping[str, Layout] | None = None,
    explain: bool | Collection[str] = True,
) -> Plan:
    """The best layout for each topology. The same arguments give the same plan.

    A `capped` plan keeps to `deciding.max_restarts` wherever such a move pays. The topologies with
    the ids in `held_back` are asked to relieve a node only after the others, and in that order.
    `pinned` has the running workers with their new sockets and cores, if those are solved already.
    Without `explain`, which takes more solves, only a topology on a hot node is told why it stays.
    It may also list the ids of those that are to be told.
    """

    def proposer_for(case: Case, bookings: Bookings, share: float) -> Proposer:
        told = explain if isinstance(explain, bool) else case.topology.id in explain
        return Proposer(case, bookings, share, capped=capped, explain=told)

    errors, proposals, planned_for = InternalErrors(), None, at_peaks(snapshot, settings)
    # The others were planned around a topology that fails at the finish, so they are planned anew.
    while proposals is None:
        cases = _cases(planned_for, settings, errors)
        in_turn = sorted(cases.values(), key=lambda case: _turn(case, held_back))
        drafts = _drafts(in_turn, proposer_for, errors)
        if planned_for is not snapshot:
            # The scores are what the page and the metrics show, so they stay as measured.
            cases = _cases(snapshot, settings, errors)
            drafts = {k: _with_peak(drafts[k], case) for k, case in cases.items() if k in drafts}
        whole = [
            drafts.get(t.id) or Proposal.unchanged(t, errors.get(t.id) or out_of_reach(t))
            for t in snapshot.topologies
        ]
        drafted = {key: cases[key] for key in drafts}
        proposals = finish(snapshot, drafted, whole, settings, errors, pinned)
    return Plan(
        snapshot_taken_at=snapshot.taken_at,
        mode=settings.planning.mode,
        engine=settings.planning.engine,
        enforced_levels=enforced_levels([node.hardware for node in snapshot.nodes]),
        proposals=proposals,
    )


def _cases(snapshot: Snapshot, settings: Settings, errors: InternalErrors) -> dict[str, Case]:
    cluster, cases = Cluster(snapshot), {}
    for topology in snapshot.topologies:
        with errors.caught(topology):
            if topology.id not in errors and not out_of_reach(topology):
                cases[topology.id] = Case(cluster, topology, settings)
    return cases


def _with_peak(draft: Proposal, measured: Case) -> Proposal:
    peak = measured.topology.peak
    return (
        draft.model_copy(update={"peak_at": peak.at})
        if peak and is_quiet(measured.topology)
        else draft
    )


def _turn(case: Case, held_back: Sequence[str]) -> tuple[bool, bool, int, float, float]:
    """Those that can be moved get first pick of the slots, and of those the neediest."""
    topology = case.topology
    place = held_back.index(topology.id) if topology.id in held_back else -1
    return not topology.managed, case.complete, place, -case.overload, -case.cost


def _drafts(
    cases: list[Case],
    proposer_for: Callable[[Case, Bookings, float], Proposer],
    errors: InternalErrors,
) -> dict[str, Proposal]:
    if not cases:
        return {}
    bookings, drafts = Bookings(cases[0].cluster), {}
    executors = sum(len(case.topology.executors) for case in cases)
    for case in cases:
        with errors.caught(case.topology):
            case.leave_relief_to(bookings.relief)
            share = len(case.topology.executors) / executors
            proposal = _propose(case, partial(proposer_for, case, bookings, share))
            if proposal.moves:
                _book(proposal, case, bookings)
            drafts[case.topology.id] = proposal
    return drafts


def _book(proposal: Proposal, case: Case, bookings: Bookings) -> None:
    cpu = case.predict(proposal.after)[0].cpu
    after = case.cluster.usage(case.topology, proposal.after, cpu)
    bookings.book(case.topology, proposal.after, case.usage, after)
    benefit, workers = proposal.benefit, len(proposal.before)
    if benefit and reason_to_move(benefit, workers, case.settings) is Reason.RELIEVE_OVERLOAD:
        bookings.relief[proposal.topology_name] = case.relief(proposal.after)


def _propose(case: Case, new_proposer: Callable[[], Proposer]) -> Proposal:
    topology = case.topology
    if topology.status != "active":
        changes: dict[str, object] = {"declined": f"it is {topology.status}"}
    elif topology.scheduling.declined:
        changes = {"declined": topology.scheduling.declined}
    else:
        try:
            changes = _changes(case, new_proposer())
        except (InputError, UnsupportedError) as error:
            changes = {"declined": str(error)}
    return Proposal.unchanged(topology).model_copy(update=changes)


def _changes(case: Case, proposer: Proposer) -> dict[str, object]:
    topology, notes = case.topology, list(own_limits(proposer.room))
    if proposer.room.pinned.all():
        return {"declined": notes[0].removesuffix(".")}
    if case.complete:
        best, remarks = proposer.improve()
        after, benefit = best or (topology.workers, None)
    elif mended := proposer.mend():
        after, benefit = mended, None
        remarks = [f"The plan places {plural(topology.homeless, 'lost executor')}."]
    else:
        return {"declined": "no room was found for the executors that have no worker"}
    share = case.settings.planning.max_node_share
    return {
        "after": after,
        "gathers": bool(past_their_share(case.cluster, topology.workers, after, share)),
        "benefit": benefit,
        "expected_pause_secs": expected_pause_secs(topology, after)
        if after != topology.workers
        else None,
        "stays_because": proposer.stays_because() if case.complete and not benefit else None,
        "relief_left_to": case.relief_left_to,
        "lower_bound": lower_bound(proposer.room),
        "keyed_restarts": keyed_restarts(topology, after),
        "notes": (*notes, *remarks, *caveats(proposer.room, after), *warnings(topology, after)),
    }
