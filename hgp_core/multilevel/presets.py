"""How hard each preset searches."""

from dataclasses import dataclass

from hgp_core.search import Preset

# Larger problems get less effort a task. Smaller ones, where luck counts most, get more attempts.
_PIVOT_TASKS = 500


@dataclass(frozen=True)
class Plan:
    effort: float
    """Proposals a task, at each step of a descent."""

    attempts: int
    """Descents from scratch, of which the best is kept."""

    rounds: int
    """Of further improvement, after that."""


_PLANS: dict[Preset, Plan] = {
    "fast": Plan(effort=25.0, attempts=1, rounds=0),
    "default": Plan(effort=1800.0, attempts=1, rounds=0),
    "strong": Plan(effort=4000.0, attempts=2, rounds=4),
}


def plan_for(preset: Preset, task_count: int) -> Plan:
    plan, size = _PLANS[preset], task_count / _PIVOT_TASKS
    if size >= 1 or preset == "fast":
        return Plan(plan.effort * max(size, 1.0) ** -0.3, plan.attempts, plan.rounds)
    attempts = round(plan.attempts * min(size**-0.7, 4.0))
    return Plan(plan.effort * size**0.35, attempts, plan.rounds)
