"""A plan for the whole cluster, one topology at a time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from hgp_core import InputError, UnsupportedError
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Layout, Plan, Proposal, Reason, Snapshot
from hgp_storm.model.cluster import enforced_levels
from hgp_storm.model.pause import expected_pause_secs
from hgp_storm.planning.bound import lower_bound
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.finishing import finish
from hgp_storm.planning.limits import past_their_share
from hgp_storm.planning.losses import keyed_restarts, warnings
from hgp_storm.planning.notes import caveats, own_limits
from hgp_storm.planning.proposer import Proposer
from hgp_storm.planning.topology_model import TopologyModel, why_unplannable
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

    def proposer_for(model: TopologyModel, reservations: Reservations, share: float) -> Proposer:
        told = explain if isinstance(explain, bool) else model.topology.id in explain
        return Proposer(model, reservations, share, capped=capped, explain=told)

    errors, proposals, planned_for = InternalErrors(), None, at_peaks(snapshot, settings)
    # The others were planned around a topology that fails at the finish, so they are planned anew.
    while proposals is None:
        models = _models(planned_for, settings, errors)
        ordered = sorted(models.values(), key=lambda model: _planning_order(model, held_back))
        drafts = _drafts(ordered, proposer_for, errors)
        if planned_for is not snapshot:
            # The scores are what the page and the metrics show, so they stay as measured.
            models = _models(snapshot, settings, errors)
            drafts = {k: _with_peak(drafts[k], model) for k, model in models.items() if k in drafts}
        whole = [
            drafts.get(t.id) or Proposal.unchanged(t, errors.get(t.id) or why_unplannable(t))
            for t in snapshot.topologies
        ]
        drafted = {key: models[key] for key in drafts}
        proposals = finish(snapshot, drafted, whole, settings, errors, pinned)
    return Plan(
        snapshot_taken_at=snapshot.taken_at,
        mode=settings.planning.mode,
        engine=settings.planning.engine,
        enforced_levels=enforced_levels([node.hardware for node in snapshot.nodes]),
        proposals=proposals,
    )


def _models(
    snapshot: Snapshot, settings: Settings, errors: InternalErrors
) -> dict[str, TopologyModel]:
    cluster, models = Cluster(snapshot), {}
    for topology in snapshot.topologies:
        with errors.caught(topology):
            if topology.id not in errors and not why_unplannable(topology):
                models[topology.id] = TopologyModel(cluster, topology, settings)
    return models


def _with_peak(draft: Proposal, measured: TopologyModel) -> Proposal:
    peak = measured.topology.peak
    return (
        draft.model_copy(update={"peak_at": peak.at})
        if peak and is_quiet(measured.topology)
        else draft
    )


def _planning_order(
    model: TopologyModel, held_back: Sequence[str]
) -> tuple[bool, bool, int, float, float]:
    """Those that can be moved get first pick of the slots, and of those the neediest."""
    topology = model.topology
    place = held_back.index(topology.id) if topology.id in held_back else -1
    return not topology.managed, model.complete, place, -model.overload, -model.cost


def _drafts(
    models: list[TopologyModel],
    proposer_for: Callable[[TopologyModel, Reservations, float], Proposer],
    errors: InternalErrors,
) -> dict[str, Proposal]:
    if not models:
        return {}
    reservations, drafts = Reservations(models[0].cluster), {}
    executors = sum(len(model.topology.executors) for model in models)
    for model in models:
        with errors.caught(model.topology):
            model.leave_relief_to(reservations.relief)
            share = len(model.topology.executors) / executors
            proposal = _propose(model, partial(proposer_for, model, reservations, share))
            if proposal.moves:
                _reserve(proposal, model, reservations)
            drafts[model.topology.id] = proposal
    return drafts


def _reserve(proposal: Proposal, model: TopologyModel, reservations: Reservations) -> None:
    cpu = model.predict(proposal.after)[0].cpu
    after = model.cluster.usage(model.topology, proposal.after, cpu)
    reservations.reserve(model.topology, proposal.after, model.usage, after)
    benefit, workers = proposal.benefit, len(proposal.before)
    if benefit and reason_to_move(benefit, workers, model.settings) is Reason.RELIEVE_OVERLOAD:
        reservations.relief[proposal.topology_name] = model.relief(proposal.after)


def _propose(model: TopologyModel, new_proposer: Callable[[], Proposer]) -> Proposal:
    topology = model.topology
    if topology.status != "active":
        changes: dict[str, object] = {"declined": f"it is {topology.status}"}
    elif topology.scheduling.declined:
        changes = {"declined": topology.scheduling.declined}
    else:
        try:
            changes = _changes(model, new_proposer())
        except (InputError, UnsupportedError) as error:
            changes = {"declined": str(error)}
    return Proposal.unchanged(topology).model_copy(update=changes)


def _changes(model: TopologyModel, proposer: Proposer) -> dict[str, object]:
    topology, notes = model.topology, list(own_limits(proposer.space))
    if proposer.space.pinned.all():
        return {"declined": notes[0].removesuffix(".")}
    if model.complete:
        best, remarks = proposer.improve()
        after, benefit = best or (topology.workers, None)
    elif repaired := proposer.repair():
        after, benefit = repaired, None
        remarks = [f"The plan places {plural(topology.unassigned, 'lost executor')}."]
    else:
        return {"declined": "no room was found for the executors that have no worker"}
    share = model.settings.planning.max_node_share
    return {
        "after": after,
        "gathers": bool(past_their_share(model.cluster, topology.workers, after, share)),
        "benefit": benefit,
        "expected_pause_secs": expected_pause_secs(topology, after)
        if after != topology.workers
        else None,
        "stays_because": proposer.stays_because() if model.complete and not benefit else None,
        "relief_left_to": model.relief_left_to,
        "lower_bound": lower_bound(proposer.space),
        "keyed_restarts": keyed_restarts(topology, after),
        "notes": (*notes, *remarks, *caveats(proposer.space, after), *warnings(topology, after)),
    }
