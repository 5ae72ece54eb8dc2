"""A plan, for the terminal and as JSON."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hgp_cli.terminal import print_table, say, when
from hgp_storm.model import LEVELS, LayoutScore, Level, Plan, Proposal, Snapshot, Topology, Worker
from hgp_storm.model.steering import WORTH_STEERING
from hgp_storm.wording import plural


def plan_as_json(plan: Plan) -> dict[str, Any]:
    """The saved form, with the figures that follow from it."""
    content = plan.model_dump(mode="json")
    for entry, proposal in zip(content["proposals"], plan.proposals, strict=True):
        entry.update(moves=proposal.moves, gain=proposal.gain, restarts=len(proposal.stopped))
        entry.update(steering_gain=proposal.steering_gain)
        for name, score in (("now", proposal.now), ("planned", proposal.planned)):
            if score:
                entry[name].update(cost=score.cost, leaving_share=score.leaving_share)
    return content


def print_plan(plan: Plan, snapshot: Snapshot) -> None:
    if plan.what_if:
        say(f"What if: {plan.what_if}", "bold")
        say()
    for proposal in plan.proposals:
        if topology := snapshot.topology(proposal.topology_id):
            _print_proposal(proposal, topology, snapshot)
            say()
    if not plan.proposals:
        say("No topology is running.")
    say(describe_levels(plan.enforced_levels), "dim")


def how_to_apply(plan: Plan, snapshot: Snapshot, file: Path) -> str:
    """The command never names a topology that has not opted in: that is the reader's choice."""
    moving = {
        proposal.topology_id for proposal in plan.proposals if proposal.moves or proposal.steers
    }
    if not moving:
        return "It moves no worker."
    command = f"hgp apply {shlex.quote(str(file))}"
    if any(topology.managed and topology.id in moving for topology in snapshot.topologies):
        return f"To apply it to those that have opted in: {command}"
    return f"None that it changes has opted in. To apply it to one: {command} --topology NAME"


def describe_levels(enforced: tuple[Level, ...]) -> str:
    text = f"Enforced levels: {', '.join(enforced)}."
    if advice := [level for level in LEVELS if level not in enforced]:
        text += f" Only advice, without `hgp agent --pin`: {', '.join(advice)}."
    return text


def restart_lines(proposal: Proposal, snapshot: Snapshot) -> Iterator[str]:
    topology, secs = snapshot.topology(proposal.topology_id), proposal.expected_pause_secs
    assert topology
    hosts = {s.id: f"{n.host} ({n.rack})" for n in snapshot.nodes for s in n.supervisors}
    pause = f", in a pause of about {secs:.0f} s" if secs else ""
    if proposal.stopped:
        yield f"{len(proposal.stopped)} of {len(proposal.before)} workers would restart{pause}:"
    else:
        yield f"{plural(len(proposal.started), 'worker')} would start and none stop{pause}:"
    for verb, workers in (("stop ", proposal.stopped), ("start", proposal.started)):
        for worker in workers:
            host = hosts.get(worker.supervisor, worker.supervisor)
            yield f"  {verb} {host} port {worker.port}: {_contents(worker, topology)}"


def restart_notes(proposal: Proposal) -> Iterator[str]:
    yield from proposal.notes
    if proposal.keyed_restarts:
        yield (
            "These keyed bolts would restart, and lose what they hold in memory: "
            f"{', '.join(proposal.keyed_restarts)}."
        )


def _print_proposal(proposal: Proposal, topology: Topology, snapshot: Snapshot) -> None:
    say(f"{topology.name}: {_headline(proposal)}", "bold")
    if not proposal.declined:
        say(f"  {_on_traffic(proposal)}")
    if proposal.steers:
        say(f"  {_on_steering(proposal)}")
    if outlook := _on_capacity(proposal):
        say(f"  {outlook}")
    if (limit := proposal.saturation_planned) and limit.headroom < 1:
        say(f"  Warning: it cannot carry this traffic. {limit.sentence} {limit.remedy}", "yellow")
    elif limit and proposal.takes_the_headroom:
        say(f"  Warning: the move leaves little headroom. {limit.sentence}", "yellow")
    if proposal.stays_because:
        say(f"  {proposal.stays_because}")
    if proposal.now and proposal.planned:
        _print_levels(proposal.now, proposal.planned)
    if (before := proposal.exposure_before) and (after := proposal.exposure_after):
        say(
            f"  Workers lost with one node: {before.node:.0%} before, {after.node:.0%} after. "
            f"With one rack: {before.rack:.0%} before, {after.rack:.0%} after."
        )
    if proposal.moves:
        say()
        for line in restart_lines(proposal, snapshot):
            say(f"  {line}")
    for note in _notes(proposal, topology):
        say(f"  Note: {note}", "yellow")


def _headline(proposal: Proposal) -> str:
    if proposal.declined:
        return f"not planned: {proposal.declined}"
    if not proposal.moves:
        return "no move would help"
    if proposal.now is None and proposal.planned:
        return f"its lost executors are placed, at a cost of {proposal.planned.cost:,.0f}"
    gain, relief = proposal.stated_gain, proposal.benefit.relief if proposal.benefit else 0.0
    if relief < 0.005 and proposal.benefit and proposal.benefit.restores_spread:
        return f"restores the spread that a drain took, and changes the cost by {-gain:+.0%}"
    if relief < 0.005:
        return f"predicted gain {gain:.0%}"
    cost = f"{abs(gain):.0%} {'lower' if gain > 0 else 'higher'}"
    if abs(gain) < 0.005:
        cost = "higher" if proposal.benefit and proposal.benefit.saving < 0 else "no higher"
    return f"takes {relief:.2f} cores of overload off hot nodes, at a cost that is {cost}"


def _on_traffic(proposal: Proposal) -> str:
    if proposal.peak_at is None:
        return "Planned for the measured traffic."
    return (
        f"Planned for the remembered peak of {when(proposal.peak_at)}, since the window was much "
        "quieter. The table shows the window."
    )


def _on_steering(proposal: Proposal) -> str:
    text = f"Steering its acks saves {proposal.steering_gain:.0%} of the cost, with no restart."
    return f"{text} The move's gain is a share of what remains." if proposal.moves else text


def _on_capacity(proposal: Proposal) -> str | None:
    now, planned, saved = proposal.saturation_now, proposal.saturation_planned, proposal.cores_saved
    if not (proposal.moves or proposal.steers) or saved is None:
        return now.sentence if now else None
    text = f"It saves {saved:.2f} cores." if saved >= 0 else f"It takes {-saved:.2f} more cores."
    if now and planned:
        text += f" Headroom: {now.headroom:.1f} times before, {planned.headroom:.1f} after."
    return text


def _print_levels(now: LayoutScore, planned: LayoutScore) -> None:
    columns = [("Cost", "cost_by_level"), ("Tuples/s", "data_by_level")]
    if now.acks_total:
        columns.append(("Acks/s", "acks_by_level"))
    cells = [getattr(score, field) for _, field in columns for score in (now, planned)]
    levels = [level for level in LEVELS if any(by_level.get(level) for by_level in cells)]
    rows = [[level, *(f"{by_level.get(level, 0):,.0f}" for by_level in cells)] for level in levels]
    rows.append(["all", *(f"{sum(by_level.values()):,.0f}" for by_level in cells)])
    headers = [f"{name} {time}" for name, _ in columns for time in ("before", "after")]
    print_table(["Crossing", *headers], rows, text_columns=1)
    say(
        f"  Data tuples that leave their worker: {now.leaving_share:.0%} before, "
        f"{planned.leaving_share:.0%} after."
    )
    if now.overload or planned.overload:
        say(f"  Overload: {now.overload:.2f} cores before, {planned.overload:.2f} after.")


def _contents(worker: Worker, topology: Topology) -> str:
    held = set(worker.executors)
    components = [e.component for e in topology.executors if e.first_task in held]
    counts = {name: components.count(name) for name in components}
    return ", ".join(name if count == 1 else f"{name} ×{count}" for name, count in counts.items())


def _notes(proposal: Proposal, topology: Topology) -> list[str]:
    notes = list(restart_notes(proposal))
    steering = proposal.steering
    if steering and steering.gain_left >= WORTH_STEERING and not proposal.steers:
        notes.append(
            f"`hgp steer {shlex.quote(topology.name)}` would save {steering.gain_left:.0%} of the "
            f"cost. The plan leaves that out, since {topology.steering_barred}."
        )
    if proposal.relief_left_to:
        others = ", ".join(proposal.relief_left_to)
        notes.append(f"It shares a hot node, whose relief is planned first for {others}.")
    if (proposal.moves or proposal.steers) and not topology.managed:
        notes.append(
            "It has not opted in (topology.hgp.managed), so `hgp apply` changes it only if it "
            "is named with --topology."
        )
    return notes
