"""Findings about one topology."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from hgp_monitoring.findings.effects import effects, gain_of, times
from hgp_monitoring.findings.finding import Finding, Severity, command, sentence
from hgp_monitoring.findings.remedies import remedy_for
from hgp_storm.model import Decision, Move, Outcome, Proposal, Reason, Topology
from hgp_storm.model.saturation import LOW_HEADROOM
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.moving.narration import account, narrate
from hgp_storm.wording import plural

_DAY_SECS = 24 * 3600.0
_NO_HEADROOM = 1.05
_LEAST_OVERLOAD_CORES = 0.05
_SMALL_GAIN = 0.1
"""For a topology of which no daemon has judged whether a move pays."""


@dataclass(frozen=True)
class TopologyFacts:
    topology: Topology
    proposal: Proposal
    measured_at: float
    decision: Decision | None = None
    last_move: Move | None = None
    """Of this submission."""

    being_moved: bool = False
    what_if: bool = False
    dry_run: bool = False


def topology_findings(facts: TopologyFacts) -> list[Finding]:
    """At least one, and the most pressing first."""
    findings = [*_of_last_move(facts), *_of_headroom(facts), _of_layout(facts), *_of_acks(facts)]
    if facts.topology.measurement and facts.topology.measurement.source == "estimate":
        findings.append(_estimated(facts.topology))
    if facts.what_if:
        findings = [
            replace(each, remedy=None, commands=()) if each.commands else each for each in findings
        ]
    return sorted(findings, key=lambda finding: finding.order)


def _of_last_move(facts: TopologyFacts) -> Iterator[Finding]:
    move = facts.last_move
    if move and move.outcome is Outcome.FAILED and facts.measured_at - move.started_at < _DAY_SECS:
        undo = move.kind == "move"
        yield Finding(
            Severity.PROBLEM,
            f"Its last {move.kind} did harm, and was not undone",
            sentence(detail) if (detail := account(move)) else None,
            remedy="Return to the earlier layout:" if undo else "See what happened:",
            commands=(command("hgp rollback" if undo else "hgp history", facts.topology.name),),
        )


def _of_headroom(facts: TopologyFacts) -> Iterator[Finding]:
    if (limit := facts.proposal.saturation_now) and limit.headroom < LOW_HEADROOM:
        is_full = limit.headroom < _NO_HEADROOM
        yield Finding(
            Severity.PROBLEM if is_full else Severity.WARNING,
            "Saturated" if is_full else f"Saturates at {times(limit.headroom)} its traffic",
            f"{limit.sentence} {limit.remedy}",
            remedy="To size it for more traffic:",
            commands=(command("hgp advise --traffic 2", facts.topology.name),),
        )


def _of_layout(facts: TopologyFacts) -> Finding:
    topology, proposal, move = facts.topology, facts.proposal, facts.last_move
    if move and facts.being_moved:
        return Finding(Severity.NOTE, "Being moved", f"hgp is {narrate(move)}.")
    if move and move.assigned and (move.finished_at or 0) > facts.measured_at:
        return Finding(Severity.NOTE, "Just moved", "The next window shows its new layout.")
    if topology.unassigned:
        return _unassigned(facts)
    if topology.status != "active":
        return Finding(Severity.NOTE, f"It is {topology.status}", "Only an active one is planned.")
    if topology.measurement is None:
        return Finding(
            Severity.WARNING,
            "Not measured",
            sentence(topology.unmeasured_because or "it was not measured"),
            remedy="That is usual just after a start or a move. If it lasts:",
            commands=("hgp doctor",),
        )
    if proposal.declined:
        return Finding(Severity.WARNING, "Cannot be planned", sentence(proposal.declined))
    return _move(facts) if proposal.moves else _stay(facts)


def _unassigned(facts: TopologyFacts) -> Finding:
    proposal, lost = facts.proposal, facts.topology.unassigned
    executors = plural(lost, "executor")
    has = "has" if lost == 1 else "have"
    title = f"{executors} would have no worker" if facts.what_if else f"{executors} {has} no worker"
    finding = Finding(
        Severity.WARNING if proposal.moves else Severity.PROBLEM,
        title,
        "There is room on other hosts."
        if proposal.moves
        else sentence(proposal.declined or "no room"),
        remedy="Nimbus starts new workers by itself, if it has the slots. If this lasts:",
        commands=("hgp doctor",),
        supposed=facts.what_if,
    )
    return _with_effects(finding, proposal) if facts.what_if and proposal.moves else finding


def _move(facts: TopologyFacts) -> Finding:
    proposal, decision, benefit = facts.proposal, facts.decision, facts.proposal.benefit
    reason = decision.reason if decision else None
    unjudged = reason in (None, Reason.NOT_MANAGED)
    if benefit and benefit.relief >= _LEAST_OVERLOAD_CORES:
        severity, title = Severity.WARNING, "A move would relieve its overloaded hosts"
    elif benefit and benefit.restores_spread:
        severity, title = Severity.GAIN, "A move would restore the spread that a drain took"
    elif reason is Reason.TRIED_BEFORE:
        severity, title = Severity.NOTE, "The best layout was tried, and rolled back"
    elif reason is Reason.GAIN_TOO_SMALL or (unjudged and (gain_of(proposal) or 0) < _SMALL_GAIN):
        severity = Severity.GAIN if proposal.steering_gain >= WORTH_STEERING else Severity.NOTE
        title = (
            "Steering would help, a move little" if proposal.steers else "A move would win little"
        )
    elif proposal.takes_the_headroom:
        severity, title = Severity.WARNING, "A move would lower its cost, but leave little headroom"
    else:
        what = "Steering and a move" if proposal.steers else "A move"
        severity, title = Severity.GAIN, f"{what} would lower its cost"
    remedy, commands = remedy_for(reason, facts.topology.name, dry_run=facts.dry_run)
    detail = decision.sentence if decision else None
    return _with_effects(Finding(severity, title, detail, (), (), remedy, commands), proposal)


def _stay(facts: TopologyFacts) -> Finding:
    proposal, now = facts.proposal, facts.proposal.now
    if now and now.overload >= _LEAST_OVERLOAD_CORES:
        others = ", ".join(proposal.relief_left_to)
        return Finding(
            Severity.WARNING,
            f"Its hosts are {now.overload:.1f} cores past the ceiling",
            f"Their relief is left to {others}." if others else proposal.stays_because,
            remedy="To see what it needs:",
            commands=(command("hgp advise", facts.topology.name),),
        )
    if not (now and now.cost):
        idle = not (now and now.data_total)
        detail = (
            "No tuples passed between its executors." if idle else "No tuple leaves its worker."
        )
        return Finding(Severity.NOTE, "Nothing to win", detail)
    if proposal.stays_because:
        return Finding(Severity.NOTE, "No move would help", proposal.stays_because)
    stream = max(now.streams, key=lambda score: score.cost).stream
    return Finding(
        Severity.NOTE,
        "No move would help",
        f"Its costliest stream goes from {stream.source} to {stream.target} ({stream.grouping}). "
        "Fewer workers or another grouping may keep more of that inside a worker.",
        remedy="To see whether one of hgp's own rules holds it back:",
        commands=("hgp plan",),
    )


def _of_acks(facts: TopologyFacts) -> Iterator[Finding]:
    """Steering that goes with a move is part of that finding."""
    topology, proposal, steering = facts.topology, facts.proposal, facts.proposal.steering
    if not steering or steering.gain_left < WORTH_STEERING or (proposal.steers and proposal.moves):
        return
    barred = topology.steering_barred
    finding = Finding(
        Severity.NOTE if barred else Severity.GAIN,
        "Steering its acks would lower its cost",
        f"hgp leaves that out, since {barred}." if barred else "Nothing is paused or restarted.",
        wins=() if proposal.steers else (f"{steering.gain_left:.0%} lower cost by steering",),
        remedy="To have each spout use the nearest ackers:",
        commands=(command("hgp steer", topology.name),),
    )
    yield _with_effects(finding, proposal) if proposal.steers else finding


def _estimated(topology: Topology) -> Finding:
    return Finding(
        Severity.NOTE,
        "Its traffic is only estimated",
        "It runs without hgp's hook, so who sends to whom is guessed from Storm's totals.",
        costs=(f"All {plural(len(topology.workers), 'worker')} restart",),
        remedy="To add the hook:",
        commands=(command("hgp hook", topology.name),),
    )


def _with_effects(finding: Finding, proposal: Proposal) -> Finding:
    found = list(effects(proposal))
    return replace(
        finding,
        wins=tuple(effect.phrase for effect in found if effect.is_win),
        costs=tuple(effect.phrase for effect in found if not effect.is_win),
    )
