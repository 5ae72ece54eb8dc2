"""The documents of one state. The page asks only for what it shows, so size costs it little."""

import json
from functools import cached_property
from typing import Self

from hgp_monitoring.findings import Finding, Severity, TopologyFacts, topology_findings
from hgp_monitoring.findings.finding import command
from hgp_monitoring.recorder import RecordedState
from hgp_monitoring.view.history import move_view, steering_view, timeline_view
from hgp_monitoring.view.hosts import Hosts
from hgp_monitoring.view.topology import Json, topology_summary, topology_view
from hgp_storm.model import Move, Plan, Proposal, Snapshot
from hgp_storm.model.steering_change import SteeringChange

OVERVIEW = "overview"

_NO_CLUSTER = Snapshot(taken_at=0, nodes=(), topologies=())
_MOST_HOSTS_ALL_DRAWN = 10


class View:
    """It holds no ages, only times, so it stays the same for as long as nothing happens."""

    def __init__(
        self,
        snapshot: Snapshot,
        plan: Plan | None,
        recorded: RecordedState | None = None,
        stale: bool = False,
    ) -> None:
        """There is no `plan` before a daemon's first round, and nothing `recorded` in a file."""
        self._snapshot, self._plan, self._recorded, self._stale = snapshot, plan, recorded, stale
        self._state = recorded.state if recorded else None
        self._texts: dict[str, str] = {}

    @classmethod
    def of_daemon(cls, recorded: RecordedState, stale: bool) -> Self:
        if latest := recorded.state.latest:
            return cls(latest.snapshot, latest.plan, recorded, stale)
        return cls(_NO_CLUSTER, None, recorded)

    def paths(self) -> list[str]:
        topologies = (f"topologies/{name}" for name in self._facts)
        return [OVERVIEW, *topologies, *(f"hosts/{host}" for host in self._hosts.names)]

    def page_document(self, path: str) -> str | None:
        """For one of `paths`."""
        if path not in self._texts and (fields := self._page_fields(path)):
            self._texts[path] = _text("hgp-page", fields)
        return self._texts.get(path)

    @cached_property
    def whole(self) -> str:
        """For other programs, which may count on its fields."""
        topologies = [self._topology(name) for name in self._facts]
        topologies.sort(key=lambda each: (-(each["now"]["cost"] or 0), each["name"]))
        fields = {
            "nodes": [self._hosts.view(node.host) for node in self._snapshot.nodes],
            "cordons": [c.model_dump(exclude={"version"}) for c in self._hosts.cordons.values()],
            "topologies": topologies,
            "moves": [move_view(move) for move in self._moves],
            "steerings": [steering_view(change) for change in self._steerings],
        }
        return _text("hgp-view", self._header() | fields)

    def _page_fields(self, path: str) -> Json | None:
        match path.split("/", 1):
            case ["topologies", name] if name in self._facts:
                return self._topology_page(name)
            case ["hosts", host] if host in self._hosts.names:
                return self._host_page(host)
        return self._overview() if path == OVERVIEW else None

    def _header(self) -> Json:
        state, plan = self._state, self._plan
        daemon = state and {
            "authority": state.authority,
            "leader": state.leader,
            "paused": state.paused,
            "window_secs": state.window_secs,
            "stale": self._stale,
            "problem": state.problem,
        }
        return {
            "taken_at": plan and self._snapshot.taken_at,
            "daemon": daemon,
            "plan": plan
            and plan.model_dump(include={"mode", "engine", "enforced_levels", "what_if"}),
            "move": move_view(state.move) if state and state.move else None,
        }

    def _overview(self) -> Json:
        """Topologies and findings come with the most pressing first, then the most to win."""
        found = {name: topology_findings(facts) for name, facts in self._facts.items()}
        names = sorted(found, key=lambda name: (_rank(self._facts[name]), name))
        findings = [
            *(
                (each, {"topology": name})
                for name in names
                for each in found[name]
                if each.severity < Severity.NOTE
            ),
            *((each, {"host": h}) for h in self._hosts.names for each in self._hosts.findings(h)),
        ]
        findings.sort(key=lambda pair: pair[0].order)
        names.sort(key=lambda name: found[name][0].order)
        return self._header() | {
            "findings": [_finding(each) | subject for each, subject in findings],
            "topologies": [
                topology_summary(self._facts[name].topology, self._facts[name].proposal)
                | {"severity": _severity(found[name][0]), "title": found[name][0].title}
                for name in names
            ],
            "hosts": [self._hosts.view(host) for host in self._hosts.names],
        }

    def _topology(self, name: str) -> Json:
        facts = self._facts[name]
        timeline = self._recorded.timelines.by_name.get(name) if self._recorded else None
        return {
            **topology_view(facts.topology, facts.proposal, self._hosts.by_supervisor),
            **timeline_view(timeline),
            "findings": [_finding(each) for each in topology_findings(facts)],
        }

    def _topology_page(self, name: str) -> Json:
        nodes, proposal = self._snapshot.nodes, self._facts[name].proposal
        workers = (*proposal.before, *proposal.after)
        used = {self._hosts.by_supervisor[worker.supervisor].host for worker in workers}
        drawn = [n.host for n in nodes if n.host in used or len(nodes) <= _MOST_HOSTS_ALL_DRAWN]
        return self._topology(name) | {
            "hosts": [self._hosts.view(host) for host in drawn],
            "moves": [move_view(move) for move in self._moves if move.topology_name == name],
            "steerings": [steering_view(c) for c in self._steerings if c.topology_name == name],
        }

    def _host_page(self, host: str) -> Json:
        return self._hosts.view(host) | {
            "findings": [_finding(each) for each in self._hosts.findings(host)],
            "topologies": self._hosts.topologies_on(host),
            "drain_command": command("hgp drain --dry-run", host),
        }

    @cached_property
    def _hosts(self) -> Hosts:
        if self._recorded is None:
            return Hosts(self._snapshot, {}, None)
        return Hosts(self._snapshot, self._recorded.last_cpu, self._recorded.state.cordons)

    @cached_property
    def _facts(self) -> dict[str, TopologyFacts]:
        """By the name of each running topology."""
        state, plan = self._state, self._plan
        proposals = {each.topology_id: each for each in plan.proposals} if plan else {}
        decided = state.latest.decisions if state and state.latest else ()
        decisions = {decision.topology_id: decision for decision in decided}
        moves = (*state.history, state.move) if state else ()
        last_moves = {move.topology_id: move for move in moves if move}
        return {
            topology.name: TopologyFacts(
                topology,
                proposals.get(topology.id) or Proposal.unchanged(topology),
                self._snapshot.taken_at,
                decisions.get(topology.id),
                last_moves.get(topology.id),
                being_moved=bool(state and state.move and state.move.topology_id == topology.id),
                what_if=bool(plan and plan.what_if),
                dry_run=bool(state and state.authority == "dry-run"),
            )
            for topology in self._snapshot.running
        }

    @property
    def _moves(self) -> list[Move]:
        """The finished ones, newest first."""
        return [m for m in reversed(self._state.history) if m.outcome] if self._state else []

    @property
    def _steerings(self) -> list[SteeringChange]:
        return list(reversed(self._state.steerings)) if self._state else []


def _rank(facts: TopologyFacts) -> tuple[float, float, float]:
    now, planned = facts.proposal.now, facts.proposal.planned
    cost = now.cost if now else 0.0
    saving = cost - planned.cost if now and planned else 0.0
    return -facts.topology.unassigned, -max(saving, 0.0), -cost


def _severity(finding: Finding) -> str:
    return finding.severity.name.lower()


def _finding(finding: Finding) -> Json:
    return vars(finding) | {"severity": _severity(finding)}


def _text(kind: str, fields: Json) -> str:
    return json.dumps({"format": kind, "version": 1, **fields}, separators=(",", ":"))
