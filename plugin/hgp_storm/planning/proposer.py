"""Choosing what to propose for one topology."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from hgp_storm.model import Benefit, Layout, missing_from
from hgp_storm.planning.cluster import Reservations
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.limits import NODE_SHARE, Rule
from hgp_storm.planning.obstacles import why_no_gain, why_no_relief
from hgp_storm.planning.search_space import (
    BALANCE,
    CPU_CAPS,
    IDLE_ACKERS,
    SearchSpace,
    SolveOptions,
)
from hgp_storm.planning.topology_model import TopologyModel
from hgp_storm.planning.translation import best_layout
from hgp_storm.planning.worth import net_gain, reason_to_move
from hgp_storm.wording import plural

# A smaller share of the cost is lost in the noise of one window.
_REAL_GAIN = 0.02
# By so much of the cost, one plan is clearly better than another.
_CLEARLY = 0.2
# To save time, the daemon tries no `pack` for a topology with a smaller share of all executors.
_SMALL_SHARE = 0.02


class Candidate(NamedTuple):
    layout: Layout
    benefit: Benefit


class Proposer:
    """`share` is the topology's part of the work that a whole cluster gets.

    Raises InputError for constraints that it cannot read.
    """

    def __init__(
        self,
        model: TopologyModel,
        reservations: Reservations,
        share: float,
        *,
        capped: bool,
        explain: bool,
    ) -> None:
        self._model, self._settings = model, model.settings
        self._running, self._capped, self._explain = model.topology.workers, capped, explain
        self._constraints = read_constraints(model.topology, model.settings.planning)
        self._reservations, self._share = reservations, share
        self._options = SolveOptions(model.settings.planning.mode)
        self._spaces: dict[SolveOptions, SearchSpace] = {}
        self.space = self._space_for(self._options)

    def repair(self) -> Layout | None:
        """A layout for a topology that has lost workers."""
        reusing = self._options._replace(reuse_ports=True)
        attempts = (
            self._options,
            reusing,
            reusing._replace(without=(NODE_SHARE, IDLE_ACKERS, CPU_CAPS)),
        )
        return next(filter(None, map(self._solve, attempts)), None)

    def relocate(self) -> Iterator[Layout]:
        """Layouts for the executors of workers that must leave, the least disruptive first."""
        alone = self._options._replace(keeps_running=True)
        for options in (alone, alone._replace(without=(NODE_SHARE, IDLE_ACKERS, BALANCE))):
            space = self._space_for(options)
            if space.workers > len(space.frozen) and (layout := self._solve(options)):
                yield layout
        if self.space.workers and (layout := self.repair()):
            yield layout

    def stays_because(self) -> str | None:
        """For a topology that `improve` leaves as it is. None if it has nothing to win."""
        relieve = self._model.overload >= self._settings.deciding.min_relief_cores
        if not (
            relieve or (self._explain and self._model.cost > self._settings.deciding.min_saving)
        ):
            return None
        options = self._options._replace(relieve=relieve, reuse_ports=True)

        @cache
        def without(rules: tuple[Rule, ...]) -> Benefit | None:
            found = self._try(options._replace(without=rules), quick=True)
            pays = found and reason_to_move(found.benefit, len(self._running), self._settings)
            return found.benefit if found and pays else None

        return (why_no_relief if relieve else why_no_gain)(self._space_for(options), without)

    def improve(self) -> tuple[Candidate | None, list[str]]:
        """The layout to move to, if there is one, and what else the owner should know."""
        best, options = None, self._options._replace(relieve=True)
        if self._model.overload >= self._settings.deciding.min_relief_cores:
            best, options = self._on_any_ports(options)
        if best is None and self._model.spread_shortfall(self._running):
            best, options = self._on_any_ports(self._options._replace(vacated=self._too_gathered()))
        if best is None:
            best, options = self._for_lower_cost()
        # Fewer workers would relieve no node.
        skip = options.relieve or (self._share < _SMALL_SHARE and not self._explain)
        notes = [] if skip else list(self._on_fewer_workers(best))
        cap = self._settings.deciding.max_restarts
        if (
            self._capped
            and best
            and (restarts := len(missing_from(best.layout, self._running))) > cap
        ):
            capped = self._try(options._replace(most_restarts=cap))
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
        space = self.space
        held, surplus = space.own_workers.copy(), []
        movable = [
            number for number in range(len(space.worker_supervisors)) if number not in space.frozen
        ]
        for number in movable:
            node = (
                self._model.cluster.node
                == self._model.cluster.node[space.worker_supervisors[number]]
            )
            if held[node].sum() > space.most_on_a_node:
                held[space.worker_supervisors[number]] -= 1
                surplus.append(number)
        return tuple(surplus or movable[-1:])

    def _space_for(self, options: SolveOptions) -> SearchSpace:
        if options not in self._spaces:
            self._spaces[options] = SearchSpace(
                self._model, self._constraints, self._reservations, options
            )
        return self._spaces[options]

    def _solve(self, options: SolveOptions, *, quick: bool = False) -> Layout | None:
        return best_layout(self._space_for(options), self._share, quick=quick)

    def _for_lower_cost(self) -> tuple[Candidate | None, SolveOptions]:
        """A small gain is not bought with the greater imbalance that light workers are allowed."""
        best, options = self._on_any_ports(self._options)
        if best and net_gain(best.benefit, self._settings) < _CLEARLY:
            even = options._replace(even=True)
            strict, loose = self._space_for(even), self.space
            if strict.least_cores > loose.least_cores or strict.most_cores < loose.most_cores:
                return self._try(even), even
        return best, options

    def _on_any_ports(self, options: SolveOptions) -> tuple[Candidate | None, SolveOptions]:
        """Free ports come first, since a reused one lengthens the pause."""
        space, best = self.space, self._try(options)
        scarce = space.free_ports.sum() < space.workers - len(space.frozen)
        if scarce or (best is None and (space.free_ports < space.own_workers).any()):
            reusing = options._replace(reuse_ports=True)
            other = self._try(reusing)
            if other and (best is None or self._clearly_beats(other.benefit, best.benefit)):
                return other, reusing
        return best, options

    def _try(self, options: SolveOptions, *, quick: bool = False) -> Candidate | None:
        if not (options.relieve or self._model.cost or self._model.spread_shortfall(self._running)):
            return None
        layout = self._solve(options, quick=quick)
        if layout is None or not missing_from(layout, self._running):
            return None
        benefit = self._model.benefit(layout)
        if options.relieve:
            real = benefit.relief >= self._settings.deciding.min_relief_cores
        else:
            real = benefit.restores_spread or net_gain(benefit, self._settings) >= _REAL_GAIN
        return Candidate(layout, benefit) if real else None

    def _clearly_beats(self, one: Benefit, other: Benefit) -> bool:
        more_relief = one.relief - other.relief >= self._settings.deciding.min_relief_cores
        return more_relief or one.gain - other.gain >= _CLEARLY

    def _on_fewer_workers(self, best: Candidate | None) -> Iterator[str]:
        gain = max(best.benefit.gain, 0.0) if best else 0.0
        if self._options.mode == "pack" or not self._model.cost or gain > 1 - _CLEARLY / 2:
            return
        packed = self._solve(SolveOptions("pack"), quick=True)
        if packed and len(packed) < len(self._running):
            packed_gain = self._model.benefit(packed).gain
            # It must save clearly more of what would remain, and that must matter as a whole.
            if packed_gain - gain >= max(_CLEARLY / 2, 2 * _CLEARLY * (1 - gain)):
                workers = plural(len(packed), "worker")
                yield f"On {workers} (--mode pack) the cost would fall by {packed_gain:.0%}."
