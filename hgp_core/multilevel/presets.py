"""How hard each preset searches."""

from dataclasses import dataclass

from hgp_core.options import Preset

# Larger problems get less effort a task. Smaller ones, whose results vary most, get more attempts.
_PIVOT_TASKS = 500


@dataclass(frozen=True)
class Budget:
    effort: float
    """Proposals a task, at each step of a descent."""

    attempts: int
    """Descents from scratch, of which the best is kept."""

    rounds: int
    """Of further improvement, after that."""


_BUDGETS: dict[Preset, Budget] = {
    "fast": Budget(effort=25.0, attempts=1, rounds=0),
    "default": Budget(effort=1800.0, attempts=1, rounds=0),
    "strong": Budget(effort=4000.0, attempts=2, rounds=4),
}


def budget_for(preset: Preset, task_count: int) -> Budget:
    budget, size = _BUDGETS[preset], task_count / _PIVOT_TASKS
    if size >= 1 or preset == "fast":
        return Budget(budget.effort * max(size, 1.0) ** -0.3, budget.attempts, budget.rounds)
    attempts = round(budget.attempts * min(size**-0.7, 4.0))
    return Budget(budget.effort * size**0.35, attempts, budget.rounds)
