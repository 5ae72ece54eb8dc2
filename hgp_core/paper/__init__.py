"""The algorithm of "Hierarchical Graph Partitioning" (SPAA 2014); see docs/algorithm.md."""

from hgp_core.paper.faithful import place_faithfully
from hgp_core.paper.practical import place

__all__ = ["place", "place_faithfully"]
