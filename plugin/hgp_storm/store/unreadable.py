"""A node that does not hold what docs/formats.md says."""

from dataclasses import dataclass, field
from urllib.parse import unquote


@dataclass(frozen=True)
class Unreadable:
    path: str
    cause: str
    node: str = ""
    """The path from hgp's root."""

    written_at: float | None = field(default=None, compare=False)
    """Unknown if its ACL keeps hgp out."""

    @property
    def topology_id(self) -> str | None:
        """The topology that a node under `moves` is named for."""
        folder, _, name = self.node.partition("/")
        return unquote(name) if folder == "moves" else None

    def __str__(self) -> str:
        return f"the ZooKeeper node {self.path} is unreadable: {self.cause}"
