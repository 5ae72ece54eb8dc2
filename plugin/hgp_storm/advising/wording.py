"""Advice in words, for the terminal and the report alike."""

from collections.abc import Iterator

from hgp_storm.model.advice import Advice, Sizes, TopologyAdvice
from hgp_storm.wording import plural

COLUMNS = "Component", "Busy now", "Tasks", "Executors", "Needed", "CPU request"
_LOSSES_NAMED = 5


def headline(entry: TopologyAdvice) -> str:
    if entry.unmeasured_because:
        return f"No advice: {entry.unmeasured_because}."
    return entry.limits[0].sentence if entry.limits else "It is all but idle."


def findings(entry: TopologyAdvice, traffic: float) -> Iterator[str]:
    if entry.limits:
        first, *later = entry.limits
        yield first.remedy
        yield from (f"Next: {limit.sentence}" for limit in later)
    if needs := entry.needs:
        asked = "The measured traffic" if traffic == 1 else f"{traffic:g} times the traffic"
        yield (
            f"{asked} ({traffic * (entry.throughput or 0):,.0f} tuples a second) takes "
            f"{needs.cores:.2f} cores, in at least {plural(needs.workers, 'worker')} on "
            f"{plural(needs.nodes, 'node')}. It has {plural(entry.workers, 'worker')}."
        )
        if oversized := [component.name for component in needs.components if component.oversized]:
            yield f"Oversized, since half of the executors would do: {', '.join(oversized)}."


def rows(needs: Sizes) -> Iterator[tuple[str, ...]]:
    for each in needs.components:
        figures = each.tasks, each.executors, each.executors_needed or "no number"
        yield each.name, f"{each.busy:.0%}", *map(str, figures), str(each.cpu_request)


def on_survival(advice: Advice) -> Iterator[str]:
    for level in ("node", "rack"):
        losses = [loss for loss in advice.fatal_losses if loss.level == level]
        if not losses:
            yield f"The cluster survives the loss of any one {level}."
        for loss in losses[:_LOSSES_NAMED]:
            yield (
                f"Without the {level} {loss.name}, the others lack the {loss.lacking} for the "
                f"workers of {', '.join(loss.topologies)}."
            )
        if more := losses[_LOSSES_NAMED:]:
            yield f"The same goes for {plural(len(more), f'more {level}')}."
