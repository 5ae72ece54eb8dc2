"""From CPU a tuple to the settings' costs."""

from collections.abc import Mapping

from hgp_storm.calibration.routes import ProbePath
from hgp_storm.model import LEVELS, Level
from hgp_storm.settings import Costs


def derive_costs(cpu_ns: Mapping[ProbePath, float], present: Costs) -> tuple[Costs, list[str]]:
    """Valid costs, and a note on each that is not as it was measured.

    A level costs what its tuples take beyond the nearest route's. The unit is such that the lowest
    measured level above the core keeps its present cost. A level that was not measured keeps its
    present ratio to the measured one below it.
    """
    base = cpu_ns.get("same_core", cpu_ns.get("core"))
    extra: dict[Level, float] = {
        route: ns - base
        for route, ns in cpu_ns.items()
        if base is not None and route != "same_core" and (route != "core" or "same_core" in cpu_ns)
    }
    rising = LEVELS[::-1]
    anchor = next((level for level in rising[1:] if extra.get(level, 0) > 0), None)
    if anchor is None:
        return present, ["No level above the core was measured, so the costs are the present ones."]
    unit = (present.of(anchor) or Costs().of(anchor)) / extra[anchor]
    measured = {level: _rounded(unit * ns) for level, ns in extra.items()}
    costs: dict[Level, float] = {}
    notes, floor, scale = [], 0.0, 1.0
    for index, level in enumerate(rising):
        if level in measured:
            cost = measured[level]
            if cost < floor:
                notes.append(f"{level} measured {cost:g}, but may not cost less than {floor:g}.")
            if level != "core" and present.of(level):
                scale = max(cost, floor) / present.of(level)
        else:
            above = (measured[higher] for higher in rising[index:] if higher in measured)
            cost = min([_rounded(scale * present.of(level)), *above])
        costs[level] = floor = max(floor, cost)
    return Costs.model_validate(costs), notes


def crossing_cpu_ns(cpu_ns: Mapping[ProbePath, float]) -> float | None:
    """To another node, where most workers are, or else to another worker."""
    inside = cpu_ns.get("same_core", cpu_ns.get("core"))
    outside = cpu_ns.get("node", cpu_ns.get("worker"))
    return _rounded(outside - inside) if inside and outside and outside > inside else None


def _rounded(cost: float) -> float:
    return float(f"{cost:.3g}")
