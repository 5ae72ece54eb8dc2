"""Advice in words, for the terminal and the report alike."""

from collections.abc import Iterator

from hgp_storm.model.advice import Advice, FatalLoss, Sizes, TopologyAdvice
from hgp_storm.model.saturation import Cause
from hgp_storm.wording import plural

COLUMNS = "Component", "Busy now", "Tasks", "Executors", "Needed", "CPU request"
_LOSSES_NAMED = 5


def headline(entry: TopologyAdvice) -> str:
    if entry.unmeasured_because:
        return f"No advice: {entry.unmeasured_because}."
    return entry.limits[0].sentence if entry.limits else "It is all but idle."


def findings(entry: TopologyAdvice, traffic: float) -> Iterator[str]:
    asked = "the measured traffic" if traffic == 1 else f"{traffic:g} times the traffic"
    if entry.limits:
        first, *later = entry.limits
        if first.cause is Cause.EXECUTORS and _has_enough(entry, first.component):
            yield f"They are enough for {asked}."
        else:
            yield first.remedy
        yield from (f"Next: {limit.sentence}" for limit in later)
    if needs := entry.needs:
        yield (
            f"{asked.capitalize()} ({traffic * (entry.throughput or 0):,.0f} tuples a second) "
            f"takes {needs.cores:.2f} cores, in at least {plural(needs.workers, 'worker')} on "
            f"{plural(needs.nodes, 'node')}. It has {plural(entry.workers, 'worker')}."
        )
        if oversized := [component.name for component in needs.components if component.oversized]:
            yield f"Oversized, since half of the executors would do: {', '.join(oversized)}."


def _has_enough(entry: TopologyAdvice, name: str) -> bool:
    return any(
        each.name == name and each.executors_needed and each.executors_needed <= each.executors
        for each in (entry.needs.components if entry.needs else ())
    )


def rows(needs: Sizes) -> Iterator[tuple[str, ...]]:
    for each in needs.components:
        figures = each.tasks, each.executors, each.executors_needed or "no number"
        yield each.name, f"{each.busy:.0%}", *map(str, figures), str(each.cpu_request)


def on_survival(advice: Advice) -> Iterator[str]:
    for level in ("node", "rack"):
        losses = [loss for loss in advice.fatal_losses if loss.level == level]
        if not losses:
            yield f"The cluster survives the loss of any one {level}."
        yield from map(_on_loss, losses[:_LOSSES_NAMED])
        if more := losses[_LOSSES_NAMED:]:
            yield f"The same goes for {plural(len(more), f'more {level}')}."


def _on_loss(loss: FatalLoss) -> str:
    if loss.no_other:
        return f"No other {loss.level} could take the workers of the {loss.level} {loss.name}."
    return (
        f"Without the {loss.level} {loss.name}, the others lack the {loss.lacking} for the "
        f"workers of {', '.join(loss.topologies)}."
    )
