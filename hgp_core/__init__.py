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
from hgp_core.files import decode_text, write_atomically

if TYPE_CHECKING:
    from hgp_core.api.change import Change
    from hgp_core.api.engines import Engine
    from hgp_core.api.explicit import Group
    from hgp_core.api.flows import Delivery, Flow, Replicas, Router
    from hgp_core.api.graphs import EdgeList, TaskGraph
    from hgp_core.api.hierarchy import Hierarchy
    from hgp_core.api.occupancy import Occupancy, Overhead, Restarts, SoftCapacity
    from hgp_core.api.results import Score, Solution
    from hgp_core.api.solver import Bound, score, solve, trade_off
    from hgp_core.formats.graphs import read_graph
    from hgp_core.formats.hierarchies import read_hierarchy
    from hgp_core.formats.placements import read_placement, write_placement
    from hgp_core.formats.plot import write_plot
    from hgp_core.formats.recognition import GraphFormat
    from hgp_core.options import Preset

    __version__: str

__all__ = [
    "Bound",
    "Change",
    "Delivery",
    "EdgeList",
    "Engine",
    "Flow",
    "GraphFormat",
    "Group",
    "HgpError",
    "Hierarchy",
    "InfeasibleError",
    "InputError",
    "NoPlacementFoundError",
    "Occupancy",
    "Overhead",
    "Preset",
    "Replicas",
    "Restarts",
    "Router",
    "Score",
    "SoftCapacity",
    "Solution",
    "TaskGraph",
    "UnsupportedError",
    "decode_text",
    "read_graph",
    "read_hierarchy",
    "read_placement",
    "score",
    "solve",
    "trade_off",
    "write_atomically",
    "write_placement",
    "write_plot",
]

# These load numpy, so they are imported at their first use.
_MODULE_OF = {
    "Bound": "api.solver",
    "Change": "api.change",
    "Delivery": "api.flows",
    "EdgeList": "api.graphs",
    "Engine": "api.engines",
    "Flow": "api.flows",
    "GraphFormat": "formats.recognition",
    "Group": "api.explicit",
    "Hierarchy": "api.hierarchy",
    "Occupancy": "api.occupancy",
    "Overhead": "api.occupancy",
    "Preset": "options",
    "Replicas": "api.flows",
    "Restarts": "api.occupancy",
    "Router": "api.flows",
    "Score": "api.results",
    "SoftCapacity": "api.occupancy",
    "Solution": "api.results",
    "TaskGraph": "api.graphs",
    "read_graph": "formats.graphs",
    "read_hierarchy": "formats.hierarchies",
    "read_placement": "formats.placements",
    "score": "api.solver",
    "solve": "api.solver",
    "trade_off": "api.solver",
    "write_placement": "formats.placements",
    "write_plot": "formats.plot",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("storm-hgp")
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
