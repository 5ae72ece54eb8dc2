"""Choosing what to propose for one topology."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from hgp_storm.model import Benefit, Layout, missing_from
from hgp_storm.planning.case import Case
from hgp_storm.planning.cluster import Bookings
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.limits import NODE_SHARE, Rule
from hgp_storm.planning.obstacles import why_no_gain, why_no_relief
from hgp_storm.planning.room import BALANCE, CPU_CAPS, IDLE_ACKERS, Brief, Room
from hgp_storm.planning.translation import best_layout
from hgp_storm.planning.worth import net_gain, reason_to_move
from hgp_storm.wording import plural

# A smaller share of the cost is lost in the noise of one window.
_REAL_GAIN = 0.02
# By so much of the cost, one plan is clearly better than another.
_CLEARLY = 0.2
# Of the cluster's executors. Each round cannot afford to try `pack` on hundreds of topologies.
_SMALL_SHARE = 0.02


class Candidate(NamedTuple):
    layout: Layout
    benefit: Benefit


class Proposer:
    """`share` is the topology's part of the work that a whole cluster gets.

    Raises InputError for constraints that it cannot read.
    """

    def __init__(
        self, case: Case, bookings: Bookings, share: float, *, capped: bool, explain: bool
    ) -> None:
        self._case, self._settings = case, case.settings
        self._running, self._capped, self._explain = case.topology.workers, capped, explain
        self._constraints = read_constraints(case.topology, case.settings.planning)
        self._bookings, self._share = bookings, share
        self._brief = Brief(case.settings.planning.mode)
        self._rooms: dict[Brief, Room] = {}
        self.room = self._room_for(self._brief)

    def mend(self) -> Layout | None:
        """A layout for a topology that has lost workers."""
        reusing = self._brief._replace(reuse_ports=True)
        briefs = self._brief, reusing, reusing._replace(without=(NODE_SHARE, IDLE_ACKERS, CPU_CAPS))
        return next(filter(None, map(self._solve, briefs)), None)

    def rehouse(self) -> Iterator[Layout]:
        """Layouts for the executors of workers that must leave, the least disruptive first."""
        alone = self._brief._replace(keeps_running=True)
        for brief in (alone, alone._replace(without=(NODE_SHARE, IDLE_ACKERS, BALANCE))):
            room = self._room_for(brief)
            if room.workers > len(room.frozen) and (layout := self._solve(brief)):
                yield layout
        if self.room.workers and (layout := self.mend()):
            yield layout

    def stays_because(self) -> str | None:
        """For a topology that `improve` leaves as it is. None if it has nothing to win."""
        relieve = self._case.overload >= self._settings.deciding.min_relief_cores
        if not (
            relieve or (self._explain and self._case.cost > self._settings.deciding.min_saving)
        ):
            return None
        brief = self._brief._replace(relieve=relieve, reuse_ports=True)

        @cache
        def without(rules: tuple[Rule, ...]) -> Benefit | None:
            found = self._try(brief._replace(without=rules), quick=True)
            pays = found and reason_to_move(found.benefit, len(self._running), self._settings)
            return found.benefit if found and pays else None

        return (why_no_relief if relieve else why_no_gain)(self._room_for(brief), without)

    def improve(self) -> tuple[Candidate | None, list[str]]:
        """The layout to move to, if there is one, and what else the owner should know."""
        best, brief = None, self._brief._replace(relieve=True)
        if self._case.overload >= self._settings.deciding.min_relief_cores:
            best, brief = self._on_any_ports(brief)
        if best is None and self._case.spread_shortfall(self._running):
            best, brief = self._on_any_ports(self._brief._replace(vacated=self._too_gathered()))
        if best is None:
            best, brief = self._for_lower_cost()
        # Fewer workers would relieve no node.
        skip = brief.relieve or (self._share < _SMALL_SHARE and not self._explain)
        notes = [] if skip else list(self._on_fewer_workers(best))
        cap = self._settings.deciding.max_restarts
        if (
            self._capped
            and best
            and (restarts := len(missing_from(best.layout, self._running))) > cap
        ):
            capped = self._try(brief._replace(most_restarts=cap))
            if capped and reason_to_move(capped.benefit, len(self._running), self._settings):
                notes.insert(
                    0,
                    f"The plan keeps to deciding.max_restarts ({cap}). Restarting {restarts} "
                    f"workers would leave {1 - best.benefit.gain:.0%} of the cost.",
                )
                best = capped
        return best, notes

    def _too_gathered(self) -> tuple[int, ...]:
        """The workers past a node's share, or else any one: rules bind only where one starts."""
        room = self.room
        held, surplus = room.own_workers.copy(), []
        movable = [number for number in range(len(room.homes)) if number not in room.frozen]
        for number in movable:
            node = self._case.cluster.node == self._case.cluster.node[room.homes[number]]
            if held[node].sum() > room.most_on_a_node:
                held[room.homes[number]] -= 1
                surplus.append(number)
        return tuple(surplus or movable[-1:])

    def _room_for(self, brief: Brief) -> Room:
        if brief not in self._rooms:
            self._rooms[brief] = Room(self._case, self._constraints, self._bookings, brief)
        return self._rooms[brief]

    def _solve(self, brief: Brief, *, quick: bool = False) -> Layout | None:
        return best_layout(self._room_for(brief), self._share, quick=quick)

    def _for_lower_cost(self) -> tuple[Candidate | None, Brief]:
        """A small gain is not bought with the greater imbalance that light workers are allowed."""
        best, brief = self._on_any_ports(self._brief)
        if best and net_gain(best.benefit, self._settings) < _CLEARLY:
            even = brief._replace(even=True)
            strict, loose = self._room_for(even), self.room
            if strict.least_cores > loose.least_cores or strict.most_cores < loose.most_cores:
                return self._try(even), even
        return best, brief

    def _on_any_ports(self, brief: Brief) -> tuple[Candidate | None, Brief]:
        """Free ports come first, since a reused one lengthens the pause."""
        room, best = self.room, self._try(brief)
        scarce = room.free_ports.sum() < room.workers - len(room.frozen)
        if scarce or (best is None and (room.free_ports < room.own_workers).any()):
            reusing = brief._replace(reuse_ports=True)
            other = self._try(reusing)
            if other and (best is None or self._clearly_beats(other.benefit, best.benefit)):
                return other, reusing
        return best, brief

    def _try(self, brief: Brief, *, quick: bool = False) -> Candidate | None:
        if not (brief.relieve or self._case.cost or self._case.spread_shortfall(self._running)):
            return None
        layout = self._solve(brief, quick=quick)
        if layout is None or not missing_from(layout, self._running):
            return None
        benefit = self._case.benefit(layout)
        if brief.relieve:
            real = benefit.relief >= self._settings.deciding.min_relief_cores
        else:
            real = benefit.restores_spread or net_gain(benefit, self._settings) >= _REAL_GAIN
        return Candidate(layout, benefit) if real else None

    def _clearly_beats(self, one: Benefit, other: Benefit) -> bool:
        more_relief = one.relief - other.relief >= self._settings.deciding.min_relief_cores
        return more_relief or one.gain - other.gain >= _CLEARLY

    def _on_fewer_workers(self, best: Candidate | None) -> Iterator[str]:
        gain = max(best.benefit.gain, 0.0) if best else 0.0
        if self._brief.mode == "pack" or not self._case.cost or gain > 1 - _CLEARLY / 2:
            return
        packed = self._solve(Brief("pack"), quick=True)
        if packed and len(packed) < len(self._running):
            packed_gain = self._case.benefit(packed).gain
            # It must save clearly more of what would remain, and that must matter as a whole.
            if packed_gain - gain >= max(_CLEARLY / 2, 2 * _CLEARLY * (1 - gain)):
                workers = plural(len(packed), "worker")
                yield f"On {workers} (--mode pack) the cost would fall by {packed_gain:.0%}."
