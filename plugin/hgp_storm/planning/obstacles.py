"""Why no move would help: what binds, and what would free it.

A rule binds if a move would pay without it, which the solver is asked to show.
"""

from collections.abc import Callable

import numpy as np

from hgp_storm.model import Benefit
from hgp_storm.planning.limits import NODE_SHARE, Rule
from hgp_storm.planning.search_space import BALANCE, CEILING, SearchSpace

Trial = Callable[[tuple[Rule, ...]], Benefit | None]
"""What a move would win without some rules, if that is enough to make it."""


def why_no_relief(space: SearchSpace, without: Trial) -> str:
    model = space.model
    others = ~model.hot & (space.free_ports + space.own_workers > 0)
    if not others.any():
        return "No node that is not hot has a slot for it. A free slot on one would free it."
    spare = max(float((space.cpu - model.usage.cpu)[others].max()), 0.0)
    if spare < model.settings.deciding.min_relief_cores:
        return "No other node has cores free under planning.ceiling. One that has would free it."
    if reason := _binding(space, without):
        return reason
    cpu = model.modelled.cpu * model.hot[model.running.supervisor]
    if cpu.max() > spare:
        limit = f"the {spare:.2f} that any other node has free"
        return _too_large(space, int(cpu.argmax()), spare, limit)
    return "No layout was found that takes enough load off its hot nodes."


def why_no_gain(space: SearchSpace, without: Trial) -> str:
    if reason := _binding(space, without):
        return reason
    streams = space.model.modelled.streams
    crossing = [rates.weight * rates.crossing(space.model.running)[:-1].sum() for rates in streams]
    stream = streams[int(np.argmax(crossing))].stream
    return (
        f"No one rule binds. Most of what crosses goes from {stream.source} to {stream.target} "
        f"({stream.grouping}), and no layout of {len(space.worker_supervisors)} workers was found "
        "that saves enough. Fewer workers or another grouping would free it."
    )


def _binding(space: SearchSpace, without: Trial) -> str | None:
    # The ceiling comes last, since lifting it also makes up for most other rules.
    rules = sorted(space.rules, key=lambda rule: (rule == CEILING, rule != NODE_SHARE))
    # Often none of them binds, which one solve shows.
    rules = rules if len(rules) < 3 or without(tuple(rules)) else []
    for rule in rules + [BALANCE] * (space.options.mode == "balanced"):
        if (space.options.relieve and rule == CEILING) or not (benefit := without((rule,))):
            continue
        won = f"save {benefit.gain:.0%} of the cost"
        won = f"take {benefit.relief:.1f} cores off hot nodes" if space.options.relieve else won
        share = (1 + space.model.settings.planning.imbalance) * space.demands.sum() / space.workers
        if rule == BALANCE and space.model.modelled.cpu.max() > share:
            limit = f"the {share:.2f} that the balance gives a worker"
            return _too_large(space, int(space.model.modelled.cpu.argmax()), share, limit)
        return f"It is bound by {rule.name}. With {rule.remedy}, a move could {won}."
    if len(rules) > 1 and not space.options.relieve and without(tuple(rules)):
        return f"It is bound by several rules together: {'; '.join(rule.name for rule in rules)}."
    return None


def _too_large(space: SearchSpace, position: int, most: float, limit: str) -> str:
    executor, cpu = space.model.topology.executors[position], space.model.modelled.cpu[position]
    return (
        f"Executor {executor.first_task} of {executor.component} uses {cpu:.2f} cores, which is "
        f"{cpu - most:.2f} more than {limit}. More executors to share that load would free it."
    )
