"""The layout in which a topology starts, when all its workers are about to start anyway."""

from dataclasses import replace
from typing import NamedTuple

from hgp_core import UnsupportedError
from hgp_storm.model import Layout, Snapshot, Steering, Topology
from hgp_storm.model.profile import Profile
from hgp_storm.model.topology import executor_sets
from hgp_storm.planning.cluster import Cluster, Reservations
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.limits import NODE_SHARE
from hgp_storm.planning.rules import objections
from hgp_storm.planning.search_space import BALANCE, IDLE_ACKERS, SearchSpace, SolveOptions
from hgp_storm.planning.topology_model import TopologyModel, why_unplannable
from hgp_storm.planning.translation import best_layout
from hgp_storm.planning.what_if import at_peaks
from hgp_storm.planning.worth import reason_to_move
from hgp_storm.profiles.expecting import ExpectedTraffic, Guess
from hgp_storm.settings import Settings

_OTHER_GUESSES = [Guess(passed_on, same_key) for passed_on in (0.3, 1.5) for same_key in (0, 1)]
_TOLERATED_LOSS = 0.02


class FirstLayout(NamedTuple):
    layout: Layout
    steering: Steering | None
    basis: str
    """What it was planned from, in words."""


def first_layout(
    snapshot: Snapshot,
    topology: Topology,
    profile: Profile | None,
    saved: Layout,
    settings: Settings,
) -> FirstLayout:
    """`saved` is the last layout of an unchanged topology, on free slots, or else empty.

    Raises `InputError` or `UnsupportedError`, with the reason, if there is none.
    """
    known = profile and (profile.peak if settings.planning.for_peak else profile.usual)
    known = known if known and known.data_rate else None
    traffic = ExpectedTraffic(topology, known).measurement()
    expected = topology.model_copy(update={"measurement": traffic, "workers": (), "peak": None})
    if because := why_unplannable(expected):
        raise UnsupportedError(because)
    planner = _FirstPlanner(at_peaks(snapshot, settings), expected, settings, guessed=not known)
    layout = planner.from_saved(saved) or planner.from_nothing()
    if layout == saved:
        basis = "its last layout"
    elif known:
        basis = f"the {'peak' if settings.planning.for_peak else 'usual traffic'} of its profile"
    else:
        basis = "its graph alone"
    model = planner.case_in(layout)
    if not model.steered:
        return FirstLayout(layout, None, basis)
    # Shares that followed measured pairs beat those from totals.
    last = profile.shares if profile and layout == saved else None
    if last and set(map(frozenset, last.workers)) == executor_sets(layout):
        return FirstLayout(layout, last.steering, basis)
    return FirstLayout(layout, model.steering(layout), basis)


class _FirstPlanner:
    """It plans a move that costs nothing, from a layout that stands in for the running one."""

    def __init__(
        self, snapshot: Snapshot, topology: Topology, settings: Settings, *, guessed: bool
    ) -> None:
        self._snapshot, self._topology, self._settings = snapshot, topology, settings
        self._options = SolveOptions(
            settings.planning.mode, reuse_ports=True, unstarted=True, guessed=guessed
        )
        self._constraints = replace(read_constraints(topology, settings.planning), frozen={})

    def from_saved(self, saved: Layout) -> Layout | None:
        """That layout was chosen from pairs of executors, so a profile must clearly beat it."""
        if not (saved and self._keeps_the_rules(saved)):
            return None
        model = self.case_in(saved)
        better = None if self._options.guessed else self._improved(model)
        pays = better and reason_to_move(model.benefit(better), len(saved), self._settings)
        return better if pays else saved

    def from_nothing(self) -> Layout:
        """It starts from round robin, so no shuffle starves more receivers than under Storm."""
        model = self.case_in(())
        attempts = self._options, self._options._replace(without=(NODE_SHARE, IDLE_ACKERS, BALANCE))
        fitting = next(
            filter(None, (self._solve(model, options, quick=True) for options in attempts)), ()
        )
        if not fitting:
            raise UnsupportedError("no room was found for it")
        tasks = [executor.first_task for executor in self._topology.executors]
        dealt = tuple(
            worker.model_copy(update={"executors": tuple(tasks[turn :: len(fitting)])})
            for turn, worker in enumerate(fitting)
        )
        best = self._improved(self.case_in(dealt)) or fitting
        doubtful = self._options.guessed and self._may_lose(best, dealt)
        return dealt if doubtful and self._keeps_the_rules(dealt) else best

    def case_in(self, layout: Layout) -> TopologyModel:
        topology = self._topology.model_copy(update={"workers": layout})
        return TopologyModel(
            Cluster(self._snapshot.with_topology(topology)), topology, self._settings
        )

    def _may_lose(self, layout: Layout, dealt: Layout) -> bool:
        """Whether it is dearer than round robin if bolts filter or multiply, or keys differ."""
        for guess in _OTHER_GUESSES:
            traffic = ExpectedTraffic(self._topology, None, guess).measurement()
            topology = self._topology.model_copy(update={"measurement": traffic, "workers": dealt})
            model = TopologyModel(
                Cluster(self._snapshot.with_topology(topology)), topology, self._settings
            )
            if model.benefit(layout).gain < -_TOLERATED_LOSS:
                return True
        return False

    def _improved(self, model: TopologyModel) -> Layout | None:
        relieve = model.overload >= self._settings.deciding.min_relief_cores
        layout = self._solve(model, self._options._replace(relieve=relieve))
        return layout if layout and self._keeps_the_rules(layout) else None

    def _solve(
        self, model: TopologyModel, options: SolveOptions, *, quick: bool = False
    ) -> Layout | None:
        space = SearchSpace(model, self._constraints, Reservations(model.cluster), options)
        return best_layout(space, 1.0, quick=quick) if space.workers else None

    def _keeps_the_rules(self, layout: Layout) -> bool:
        return not objections(
            self._snapshot.with_topology(self._topology), self._topology, layout, self._settings
        )
