"""What `hgp solve` prints. It is plain text, since a terminal library would slow the start."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hgp_core import Solution

VERSION = 1

_MOST_TASKS_LISTED = 50

Row = tuple[str, ...]


@dataclass(frozen=True)
class SolveReport:
    solutions: Sequence[Solution]
    """One, or the steps of a trade-off. The last is the answer."""

    engine: str
    epsilon: float | None
    change_level: str | None
    lists_steps: bool
    lists_placement: bool

    def as_json(self) -> str:
        answer = self.solutions[-1]
        report: dict[str, Any] = {
            "version": VERSION,
            "cost": answer.cost,
            "lower_bound": _whole_if_so(answer.lower_bound),
            "optimal": answer.optimal,
            "max_load": _whole_if_so(answer.max_load),
            "feasible": answer.feasible,
            "overload": _whole_if_so(answer.overload),
            "seconds": round(answer.seconds, 6),
            "engine": self.engine,
            "tasks": len(answer.leaves),
            "leaves_used": _leaves_used(answer),
            "cost_by_level": dict(answer.cost_by_level),
            "traffic_by_level": dict(answer.traffic_by_level),
        }
        if self.epsilon:
            report["overload_allowed"] = _overload_allowed(answer, self.epsilon)
        if answer.change is not None:
            report["change"] = answer.change
        if self.lists_steps:
            keys = ("change", "cost", "gain")
            report["trade_off"] = [dict(zip(keys, step, strict=True)) for step in self._steps()]
        if self.lists_placement:
            report["placement"] = _named_placement(answer)
        return json.dumps(report, indent=1)

    def as_text(self) -> str:
        sections = [_columns(self._facts())]
        if self.lists_steps:
            steps = [tuple(map(_figure, step)) for step in self._steps()]
            sections.append(_columns([(f"{self._unit}s", "cost", "gain"), *steps]))
        if self.lists_placement:
            sections.append(_placement(self.solutions[-1]))
        return "\n\n".join(sections)

    @property
    def _unit(self) -> str:
        return f"touched {self.change_level}" if self.change_level else "moved task"

    def _steps(self) -> list[tuple[int, float, float]]:
        first = self.solutions[0]
        return [(step.change or 0, step.cost, first.cost - step.cost) for step in self.solutions]

    def _facts(self) -> list[Row]:
        answer = self.solutions[-1]
        facts: list[Row] = [("cost", _figure(answer.cost) + " (optimal)" * answer.optimal)]
        facts += [
            (f"  across {name}", _figure(cost)) for name, cost in answer.cost_by_level.items()
        ]
        if not self.lists_steps:
            facts.append(("lower bound", _figure(answer.lower_bound)))
        facts.append(("max load", _figure(answer.max_load)))
        if self.epsilon:
            allowed = _overload_allowed(answer, self.epsilon)
            facts.append(("overload", f"{answer.overload:.3g}× of the {allowed:.3g}× allowed"))
        facts.append(
            ("leaves used", f"{_leaves_used(answer):,} of {answer.hierarchy.leaf_count:,}")
        )
        if answer.change is not None:
            facts.append(("change", f"{answer.change:,} {self._unit}{'s' * (answer.change != 1)}"))
        return [*facts, ("seconds", f"{answer.seconds:.3f}")]


def _placement(answer: Solution) -> str:
    if len(answer.leaves) > _MOST_TASKS_LISTED:
        return "Give --out to save the placement."
    rows = [tuple(map(_printable, pair)) for pair in _named_placement(answer).items()]
    return _columns([("task", "leaf"), *rows])


def _columns(rows: Sequence[Row]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def _leaves_used(answer: Solution) -> int:
    return len(set(answer.leaves.tolist()))


def _overload_allowed(answer: Solution, epsilon: float) -> float:
    return (1 + epsilon) * (1 + len(answer.hierarchy.levels))


def _whole_if_so(number: float) -> float:
    return int(number) if number % 1 == 0 and number < 2**53 else number


def _figure(number: float) -> str:
    """Without the noise of float sums."""
    shown = _whole_if_so(number)
    return f"{shown:,}" if isinstance(shown, int) else f"{shown:,.12g}"


def _named_placement(answer: Solution) -> dict[str, str]:
    return {str(task): leaf for task, leaf in answer.placement.items()}
