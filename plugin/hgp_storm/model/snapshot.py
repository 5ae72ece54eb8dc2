"""All that planning may know about the cluster."""

from typing import Literal, Self

from pydantic import model_validator

from hgp_storm.model.cluster import Node
from hgp_storm.model.record import Document
from hgp_storm.model.topology import Topology
from hgp_storm.wording import naming_hosts


class Snapshot(Document):
    format: Literal["hgp-snapshot"] = "hgp-snapshot"
    taken_at: float
    """Like every time in the model, in seconds since 1970."""

    nodes: tuple[Node, ...]
    topologies: tuple[Topology, ...]

    @model_validator(mode="after")
    def _check_supervisors(self) -> Self:
        known = {supervisor.id for node in self.nodes for supervisor in node.supervisors}
        for topology in self.topologies:
            for worker in topology.workers:
                if worker.supervisor not in known:
                    raise ValueError(
                        f"{topology.name!r} has a worker on {worker.supervisor!r}, "
                        "which is no node's supervisor"
                    )
        return self

    @property
    def running(self) -> list[Topology]:
        """Storm lists a killed topology until its workers have stopped."""
        return [topology for topology in self.topologies if topology.status != "killed"]

    def with_topology(self, topology: Topology) -> Self:
        """In the place of the one with its id, or else as one more."""
        by_id = {each.id: each for each in (*self.topologies, topology)}
        return self.model_copy(update={"topologies": tuple(by_id.values())})

    def naming_hosts(self, text: str) -> str:
        """People know hosts, and not the ids that Storm gives their supervisors."""
        return naming_hosts(
            text, {s.id: node.host for node in self.nodes for s in node.supervisors}
        )

    def topology(self, topology_id: str) -> Topology | None:
        return next((t for t in self.topologies if t.id == topology_id), None)
