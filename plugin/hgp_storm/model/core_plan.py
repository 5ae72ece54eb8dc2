"""What pinning decides, and the agents enforce."""

from hgp_storm.model.record import Document
from hgp_storm.model.topology import Layout


class CorePlan(Document):
    """A topology's running workers with their sockets and cores, for the agents to enforce."""

    topology_id: str
    planned_at: float
    workers: Layout
