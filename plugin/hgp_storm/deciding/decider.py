"""One decision for each topology in each round."""

from collections.abc import Sequence

from hgp_storm.deciding.evidence import Evidence
from hgp_storm.deciding.gate import Gate
from hgp_storm.deciding.past_moves import PastMoves
from hgp_storm.deciding.wording import duration, nothing_to_offer, offer
from hgp_storm.internal_errors import INTERNAL_ERROR, InternalErrors
from hgp_storm.model import (
    Authority,
    Benefit,
    Decision,
    Move,
    Plan,
    Proposal,
    Reason,
    Snapshot,
    Topology,
)
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.planning import gain_needed, reason_to_move
from hgp_storm.settings import Settings
from hgp_storm.wording import plural

# A snapshot may wait this long, or two windows, for its plan and its decisions.
_FRESH_SECS = 120.0

# An owner's rebalance restarts the workers anyway, so what guards against restarts does not apply.
_GOOD_AT_A_REBALANCE = frozenset({
    Reason.LOWER_COST, Reason.RELIEVE_OVERLOAD, Reason.GAIN_NOT_LASTING, Reason.COOLING_DOWN,
    Reason.QUIET_HOURS, Reason.TOO_MANY_RESTARTS, Reason.ANOTHER_MOVE, Reason.AWAITING_REBALANCE,
    Reason.RESTORE_SPREAD,
})  # fmt: skip

# These bar one topology, so another may still relieve its nodes.
_OWN_OBSTACLES = frozenset({
    Reason.NO_DATA, Reason.DECLINED, Reason.TRIED_BEFORE, Reason.TOO_MANY_RESTARTS,
    Reason.COOLING_DOWN,
})  # fmt: skip

_Explained = tuple[Reason, str]


class Decider:
    """It remembers the latest windows, in `evidence`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.evidence = Evidence(settings)
        self.held_back: tuple[str, ...] = ()
        """For the next plan: the topologies that were to relieve a node and could not, by id."""

    def adopt(self, settings: Settings) -> None:
        self._settings = settings
        self.evidence.adopt(settings)

    def decide(
        self,
        snapshot: Snapshot,
        plan: Plan,
        *,
        history: Sequence[Move],
        now: float,
        paused: bool,
        moving: Move | None,
        authority: Authority,
    ) -> tuple[Decision, ...]:
        """In the order of the snapshot's topologies. At most one of them moves."""
        proposals = {proposal.topology_id: proposal for proposal in plan.proposals}
        verdicts: dict[str, _Explained] = {}
        paying: dict[str, Reason | None] = {}
        errors = InternalErrors()
        for topology in snapshot.topologies:
            with errors.caught(topology):
                proposal = proposals[topology.id]
                if unfit := self._unfit(topology, proposal, now - snapshot.taken_at, moving):
                    verdicts[topology.id] = unfit
                else:
                    paying[topology.id] = _reason(proposal, self._settings)
        left_to = {key: proposals[key].relief_left_to for key in paying}
        self.evidence.add(snapshot, paying, left_to, now)

        gate = Gate(
            self._settings.deciding, now=now, paused=paused, moving=moving, authority=authority
        )
        judged = [topology for topology in snapshot.topologies if topology.id in paying]
        for topology in sorted(judged, key=lambda t: _urgency(proposals[t.id].benefit)):
            with errors.caught(topology):
                past = PastMoves(topology, history)
                proposal, reason = proposals[topology.id], paying[topology.id]
                verdicts[topology.id] = self._judge(proposal, reason, past, gate, now)
        verdicts |= {key: _declined(reason) for key, reason in errors.items()}
        self._hold_back(plan, verdicts)
        return tuple(
            _decision(t, proposals.get(t.id), *verdicts[t.id]) for t in snapshot.topologies
        )

    def _hold_back(self, plan: Plan, verdicts: dict[str, _Explained]) -> None:
        """The latest to be barred goes last, so each topology on a hot node gets its turn."""

        def is_barred(key: str) -> bool:
            reason = verdicts[key][0]
            slow = reason is Reason.GAIN_NOT_LASTING and self.evidence.overload_has_lasted(key)
            return slow or reason in _OWN_OBSTACLES

        relieving = {name for proposal in plan.proposals for name in proposal.relief_left_to}
        asked = (p.topology_id for p in plan.proposals if p.topology_name in relieving)
        barred = [key for key in asked if key in verdicts and is_barred(key)]
        overloaded = {p.topology_id for p in plan.proposals if p.now and p.now.overload}
        earlier = (key for key in self.held_back if key in overloaded and key not in barred)
        self.held_back = (*earlier, *barred)

    def _unfit(
        self, topology: Topology, proposal: Proposal, age_secs: float, moving: Move | None
    ) -> _Explained | None:
        """Why this window says nothing about moving the topology."""
        measured = topology.measurement
        if moving and moving.topology_id == topology.id:
            return Reason.ANOTHER_MOVE, f"It is being moved, and is at the step {moving.step}"
        if proposal.declined and proposal.declined.startswith(INTERNAL_ERROR):
            return _declined(proposal.declined)
        if not topology.managed:
            return Reason.NOT_MANAGED, _unmanaged(proposal, self._settings)
        if topology.status != "active":
            return Reason.NOT_ACTIVE, f"It is {topology.status}"
        if measured is None:
            because = topology.unmeasured_because or "it was not measured"
            return Reason.NO_DATA, f"There is no complete window: {because.removesuffix('.')}"
        if topology.unassigned:
            return Reason.NO_DATA, "Some of its executors have no live worker"
        age_secs += measured.sample_age_secs
        if age_secs > max(_FRESH_SECS, 2 * self._settings.daemon.window_secs):
            return Reason.NO_DATA, f"Its measurement is {duration(age_secs)} old"
        return _declined(proposal.declined) if proposal.declined else None

    def _judge(
        self, proposal: Proposal, reason: Reason | None, past: PastMoves, gate: Gate, now: float
    ) -> _Explained:
        if proposal.benefit is None:
            return Reason.ALREADY_BEST, nothing_to_offer(proposal)
        offered = offer(proposal, proposal.benefit, reason)
        if past.rolled_back(proposal.after):
            return Reason.TRIED_BEFORE, f"{offered}, but that layout was tried and rolled back"
        if reason is None:
            shortfall = self._shortfall(proposal.benefit, len(proposal.before))
            if round(proposal.stated_gain - proposal.benefit.gain, 2) > 0:
                shortfall += ", leaving aside what sockets and cores win"
            return Reason.GAIN_TOO_SMALL, f"{offered}, but {shortfall}"
        limit = proposal.saturation_planned
        if reason is Reason.LOWER_COST and limit and proposal.takes_the_headroom:
            left = f"it would then saturate at {limit.headroom:.2f} times its traffic"
            return Reason.LOW_HEADROOM, f"{offered}, but {left}"
        needed = self.evidence.needed(proposal.topology_id, reason, past.recent_moves(now), now)
        lasted = self.evidence.lasted(proposal, reason, needed)
        if refusal := gate.ask(proposal, past, lasted, needed):
            return refusal.reason, f"{offered}, but {refusal.because}"
        return reason, f"{offered}, and that has held for {plural(lasted, 'window')}"

    def _shortfall(self, benefit: Benefit, workers: int) -> str:
        deciding = self._settings.deciding
        if benefit.saving < deciding.min_saving:
            return f"that saves only {benefit.saving:.0f} of the {deciding.min_saving:g} needed"
        return f"that takes a gain of {gain_needed(benefit, workers, self._settings):.0%}"


def proposals_for_rebalance(plan: Plan, decisions: Sequence[Decision]) -> tuple[Proposal, ...]:
    """The proposals worth leaving for an owner's rebalance."""
    worthy = {
        decision.topology_id for decision in decisions if decision.reason in _GOOD_AT_A_REBALANCE
    }
    return tuple(p for p in plan.proposals if p.topology_id in worthy and p.benefit)


def _declined(because: str) -> _Explained:
    return Reason.DECLINED, f"It cannot be planned: {because}"


def _reason(proposal: Proposal, settings: Settings) -> Reason | None:
    benefit = proposal.benefit
    return reason_to_move(benefit, len(proposal.before), settings) if benefit else None


def _urgency(benefit: Benefit | None) -> tuple[float, float]:
    return (-round(benefit.relief, 1), -benefit.saving) if benefit else (0.0, 0.0)


def _unmanaged(proposal: Proposal, settings: Settings) -> str:
    if proposal.benefit and (reason := _reason(proposal, settings)):
        return f"{offer(proposal, proposal.benefit, reason)}, but its owner has not opted in"
    return "Its owner has not opted in"


def _decision(
    topology: Topology, proposal: Proposal | None, reason: Reason, sentence: str
) -> Decision:
    if topology.measurement and topology.measurement.source == "estimate":
        sentence += " (its traffic is estimated, since it has no hook)"
    if proposal and proposal.steering_gain >= WORTH_STEERING:
        sentence += f". Steering its acks would save {proposal.steering_gain:.0%}, with no restart"
    return Decision(
        topology_id=topology.id, topology_name=topology.name, reason=reason, sentence=f"{sentence}."
    )
