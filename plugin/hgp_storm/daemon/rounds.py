"""Observe, plan, decide. Every daemon does this, leader or not, and it changes nothing."""

import logging

from hgp_storm.daemon.board import Board
from hgp_storm.daemon.faults import surviving
from hgp_storm.deciding import Decider
from hgp_storm.link import Link
from hgp_storm.model import Decision, Reason, Round
from hgp_storm.planning import make_plan

_RETRY_SECS = 2.0

log = logging.getLogger(__name__)


class Rounds:
    def __init__(self, link: Link, board: Board) -> None:
        self._link = link
        self._board = board
        self._observer = link.observer()
        self._decider = Decider(link.settings)

    def run(self) -> None:
        while True:
            with surviving(self._board, lambda problem: self._board.update(problem=problem)):
                self.turn()
            if self._board.state.problem:
                self._link.clock.sleep(_RETRY_SECS)

    def turn(self) -> Round:
        link, clock = self._link, self._link.clock
        bad_samples = self._observer.bad_samples
        snapshot = self._observer.watch(link.settings.daemon.window_secs)
        self._board.count_errors("sample", self._observer.bad_samples - bad_samples)
        began = clock.monotonic()
        capped = self._board.state.authority != "on-rebalance"
        plan = make_plan(snapshot, link.settings, capped=capped)
        solve_secs = clock.monotonic() - began
        # In this order, a move that ends meanwhile is in at least one of the two.
        moving = next(iter(link.store.unfinished_moves()), None)
        history = tuple(link.store.history())
        decisions = self._decider.decide(
            snapshot,
            plan,
            history=history,
            now=clock.time(),
            paused=link.store.pause() is not None,
            moving=moving,
            authority=self._board.state.authority,
        )
        if not self._board.state.leader:
            decisions = tuple(_left_to_the_leader(d) if d.moves else d for d in decisions)
        for decision in decisions:
            log.info("%s: %s [%s]", decision.topology_name, decision.sentence, decision.reason)
        latest = Round(snapshot, plan, decisions, solve_secs)
        self._board.update(history=history)
        self._board.post(latest)
        return latest


def _left_to_the_leader(decision: Decision) -> Decision:
    sentence = "A move would pay, but this daemon stands by and leaves that to the leader."
    return decision.model_copy(update={"reason": Reason.STANDBY, "sentence": sentence})
