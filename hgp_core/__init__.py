"""Hierarchical graph partitioning: place tasks on a tree so that heavy traffic stays low in it.

>>> import networkx as nx
>>> from hgp_core import Hierarchy, solve
>>> machines = Hierarchy.regular("node=2,core=2", costs=[10, 1], capacity=2)
>>> solve(nx.path_graph(8), machines).cost
12
"""

import importlib
from typing import TYPE_CHECKING, Any

from hgp_core.errors import (
    HgpError,
    InfeasibleError,
    InputError,
    NoPlacementFoundError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from hgp_core.api.change import Change
    from hgp_core.api.explicit import Group
    from hgp_core.api.graphs import EdgeList
    from hgp_core.api.hierarchy import Hierarchy
    from hgp_core.api.results import Score, Solution
    from hgp_core.api.solver import score, solve, trade_off
    from hgp_core.formats.graphs import read_graph
    from hgp_core.formats.hierarchies import read_hierarchy

__all__ = [
    "Change",
    "EdgeList",
    "Group",
    "HgpError",
    "Hierarchy",
    "InfeasibleError",
    "InputError",
    "NoPlacementFoundError",
    "Score",
    "Solution",
    "UnsupportedError",
    "read_graph",
    "read_hierarchy",
    "score",
    "solve",
    "trade_off",
]

# These load numpy, so they are imported at their first use.
_MODULE_OF = {
    "Change": "api.change",
    "EdgeList": "api.graphs",
    "Group": "api.explicit",
    "Hierarchy": "api.hierarchy",
    "Score": "api.results",
    "Solution": "api.results",
    "read_graph": "formats.graphs",
    "read_hierarchy": "formats.hierarchies",
    "score": "api.solver",
    "solve": "api.solver",
    "trade_off": "api.solver",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
