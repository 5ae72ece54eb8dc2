"""How hard each preset searches."""

from dataclasses import dataclass

from hgp_core.search import Preset


@dataclass(frozen=True)
class Plan:
    effort: float
    """Proposals a task, at each step of a descent."""

    attempts: int
    """Descents from scratch, of which the best is kept."""

    rounds: int
    """Of rebuilding subtrees and polishing, after that."""


def plan_for(preset: Preset, task_count: int) -> Plan:
    return Plan(*{"fast": (40, 1, 0), "default": (700, 2, 0), "strong": (2000, 4, 3)}[preset])
