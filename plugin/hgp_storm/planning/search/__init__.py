"""The first release's names for solving one topology. hgp itself uses `best_layout`."""

import numpy as np

from hgp_storm.model import Layout
from hgp_storm.planning.arrays import Floats, Ints
from hgp_storm.planning.cluster import Reservations
from hgp_storm.planning.constraints import Constraints
from hgp_storm.planning.limits import MEMORY
from hgp_storm.planning.search_space import THREAD_CORES, SearchSpace, SolveOptions
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.planning.translation import best_layout

__all__ = ["THREAD_CORES", "Brief", "Room", "Search"]

Brief = SolveOptions


class Room(SearchSpace):
    def __init__(
        self, case: TopologyModel, constraints: Constraints, bookings: Reservations, brief: Brief
    ) -> None:
        super().__init__(case, constraints, bookings, brief)

    def gather(self) -> Ints:
        """A supervisor for each worker that may change, as near together as there is room."""
        listed = self.shortlist()
        ports = self._within(self._loose_on_node, self.ports).astype(np.int64)
        return np.repeat(listed, ports[listed])[: self.workers - len(self.frozen)]

    def spares(self) -> Ints:
        """Supervisors with room, to which single workers might go."""
        return self._spares(self._share_held())

    def left(self) -> tuple[Floats, Floats]:
        """By supervisor, the cores and the MB of memory beside the workers that must stay."""
        memory = next(limit for limit in self._all_limits if limit.rule is MEMORY)
        return self._cores_left(), self._left(memory.allowed, memory.need.own)


class Search:
    def __init__(
        self, case: TopologyModel, constraints: Constraints, bookings: Reservations, share: float
    ) -> None:
        self._arguments, self._share = (case, constraints, bookings), share

    def room(self, brief: Brief) -> Room:
        return Room(*self._arguments, brief)

    def run(
        self, brief: Brief, *, afresh: bool = True, from_running: bool = True, effort: float = 1.0
    ) -> Layout | None:
        """`afresh` and `from_running` have no effect: the solver chooses its own starts."""
        return best_layout(self.room(brief), self._share * effort)
