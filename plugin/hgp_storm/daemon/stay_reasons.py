"""Why topologies stay as they are. That takes more solves, so a round asks it of only one."""

from typing import NamedTuple

from hgp_storm.model import Plan, Proposal, Slot, by_slot

_RENEWED_AFTER_SECS = 1800.0


class _Answer(NamedTuple):
    at: float
    layout: dict[Slot, frozenset[int]]
    stays_because: str | None


class StayReasons:
    def __init__(self) -> None:
        self.due: tuple[str, ...] = ()
        """The id of the topology that the next plan is to explain, if any."""

        self._answers: dict[str, _Answer] = {}

    def added_to(self, plan: Plan) -> Plan:
        """Notes the plan's answer for `due`, and gives the others theirs from earlier rounds."""
        now, earlier = plan.snapshot_taken_at, self._answers
        costs, self._answers = {}, {}
        for proposal in filter(_stays, plan.proposals):
            key, layout = proposal.topology_id, by_slot(proposal.before)
            costs[key] = proposal.now.cost if proposal.now else 0.0
            if key in self.due:
                self._answers[key] = _Answer(now, layout, proposal.stays_because)
            elif key in earlier and earlier[key].layout == layout:
                self._answers[key] = earlier[key]
        ages = {key: now - answer.at for key, answer in self._answers.items()}
        waiting = [key for key in costs if key not in ages or ages[key] > _RENEWED_AFTER_SECS]
        waiting.sort(key=lambda key: (key in ages, -ages.get(key, costs[key])))
        self.due = tuple(waiting[:1])
        return plan.model_copy(update={"proposals": tuple(map(self._explained, plan.proposals))})

    def _explained(self, proposal: Proposal) -> Proposal:
        answer = self._answers.get(proposal.topology_id)
        if answer is None or proposal.stays_because:
            return proposal
        return proposal.model_copy(update={"stays_because": answer.stays_because})


def _stays(proposal: Proposal) -> bool:
    """One on a hot node is explained in every round, and its answer does not last."""
    now = proposal.now
    return bool(now and now.cost and not (now.overload or proposal.moves or proposal.declined))
