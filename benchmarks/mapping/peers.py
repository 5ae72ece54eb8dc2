"""Other mappers, behind one signature. All are optional: docs/engine.md installs them."""

import importlib.util
import math
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from ctypes.util import find_library
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.mapping import zoltan
from benchmarks.mapping.instances import Instance, Integers

Cutter = Callable[[sparse.csr_array, Integers, int, float], Integers]


def imbalance(instance: Instance) -> float:
    """What the capacity allows over the mean load, rounded up as the peers round it."""
    return max(instance.capacity / math.ceil(instance.demands.sum() / instance.leaf_count) - 1, 0)


def _branching(instance: Instance) -> tuple[list[int], list[int]]:
    """Fan-outs and costs from the leaves up, without the levels that have one child."""
    levels = [level for level, fanout in enumerate(instance.fanouts) if fanout > 1][::-1]
    return [instance.fanouts[at] for at in levels], [instance.costs[at] for at in levels]


def _run(command: list[str], files: dict[str, str]) -> Integers:
    """Run a program beside its input files, and return the numbers that it wrote to `answer`."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        environment = os.environ | {"SCOTCH_PTHREAD_NUMBER": "1", "OMP_NUM_THREADS": "1"}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return np.array(Path(folder, "answer").read_text().split(), np.int64)


def _adjacency(instance: Instance, one: Integers, other: Integers) -> list[str]:
    """For each task, its edges' entries of the two arrays in turn."""
    rows = np.split(np.column_stack([one, other]), instance.graph.indptr[1:-1])
    return [" ".join(map(str, row.ravel().tolist())) for row in rows]


def scotch(instance: Instance, start: Integers | None = None, edge_ratio: float = 1) -> Integers:
    """With a `start` it remaps. The larger the ratio, the more an edge counts against a move."""
    graph = instance.graph
    rows = zip(
        instance.demands,
        np.diff(graph.indptr),
        _adjacency(instance, graph.data, graph.indices),
        strict=True,
    )
    lines = [
        "0",
        f"{graph.shape[0]} {graph.nnz}",
        "0 011",
        *(" ".join(map(str, row)) for row in rows),
    ]
    fanouts, costs = _branching(instance)
    links = np.column_stack([fanouts, np.diff(costs, prepend=0)])[::-1].ravel()
    files = {"graph": "\n".join(lines), "tree": f"tleaf {len(costs)} {' '.join(map(str, links))}\n"}
    flags = ["-Cd", "-cq", f"-b{imbalance(instance)}"]
    if start is not None:
        files["start"] = f"{len(start)}\n" + "".join(f"{a} {b}\n" for a, b in enumerate(start))
        flags += ["-rostart", f"-rr{edge_ratio}"]
    pairs = _run(["scotch_gmap-int64", "graph", "tree", "answer", *flags], files)[1:].reshape(-1, 2)
    return pairs[np.argsort(pairs[:, 0]), 1]


def kahip(instance: Instance) -> Integers:
    """Its multisection ignores demands, so tasks of unequal size go to its mapping mode."""
    graph = instance.graph
    rows = zip(instance.demands, _adjacency(instance, graph.indices + 1, graph.data), strict=True)
    text = f"{graph.shape[0]} {graph.nnz // 2} 11\n" + "".join(f"{a} {b}\n" for a, b in rows)
    fanouts, costs = (":".join(map(str, numbers)) for numbers in _branching(instance))
    mapping = ["kaffpa", f"--k={instance.leaf_count}", "--enable_mapping"]
    command = mapping if np.ptp(instance.demands) else ["global_multisection"]
    command += ["graph", "--preconfiguration=strong", f"--imbalance={100 * imbalance(instance)}"]
    command += [f"--hierarchy_parameter_string={fanouts}", f"--distance_parameter_string={costs}"]
    return _run([*command, "--output_filename=answer"], {"graph": text})


def _multisection(instance: Instance, cut: Cutter) -> Integers:
    """For a peer that knows no tree: each group is cut in turn, with an equal share of slack."""
    groups = np.zeros(len(instance.demands), np.int64)
    for level, fanout in enumerate(instance.fanouts):
        parents, groups = groups, groups * fanout
        room = instance.capacity * math.prod(instance.fanouts[level:])
        for parent in np.unique(parents):
            tasks = np.flatnonzero(parents == parent)
            part, demands = instance.graph[tasks][:, tasks], instance.demands[tasks]
            if fanout == 1 or demands.sum() <= instance.capacity:
                continue
            slack = (room / demands.sum()) ** (1 / (len(instance.fanouts) - level)) - 1
            groups[tasks] += cut(part, demands, fanout, max(slack, 0.001))
    return groups


def _metis_cut(graph: sparse.csr_array, demands: Integers, parts: int, slack: float) -> Integers:
    import pymetis

    found = pymetis.part_graph(
        parts,
        pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64)),
        vweights=demands,
        eweights=graph.data if graph.nnz else None,
        recursive=True,
        options=pymetis.Options(seed=0, ncuts=10, ufactor=int(1000 * slack)),
    )
    return np.array(found.vertex_part, np.int64)


def sharedmap(instance: Instance) -> Integers:
    from chszlablib import Decomposition, Graph

    graph = instance.graph
    given = Graph.from_csr(graph.indptr, graph.indices, instance.demands, graph.data)
    options = {"mode": "strong", "imbalance": imbalance(instance), "threads": 1, "seed": 0}
    found = Decomposition.process_map(given, *_branching(instance), **options)
    return np.array(found.assignment, np.int64)


def mt_kahypar(instance: Instance) -> Integers:
    import mtkahypar

    library, leaves = mtkahypar.initialize(1, False), instance.leaf_count
    context = library.context_from_preset(mtkahypar.PresetType.HIGHEST_QUALITY)
    context.set_mapping_parameters(leaves, imbalance(instance))
    context.logging = False
    edges = instance.graph.tocoo()
    once = edges.row < edges.col
    ends, demands = (
        np.column_stack([edges.row, edges.col])[once].tolist(),
        instance.demands.tolist(),
    )
    graph = library.create_graph(
        context, len(demands), len(ends), ends, demands, edges.data[once].tolist()
    )
    pairs = np.column_stack(np.triu_indices(leaves, 1))
    lengths = instance.distances(*pairs.T).tolist()
    tree = library.create_target_graph(context, leaves, len(pairs), pairs.tolist(), lengths)
    return np.array(graph.map_onto_graph(tree, context).get_partition(), np.int64)


@dataclass(frozen=True)
class Peer:
    place: Callable[[Instance], Integers]
    needs: str
    """A program, a module or a shared library."""

    most_leaves: float = math.inf

    @property
    def installed(self) -> bool:
        return any(
            find(self.needs) for find in (shutil.which, importlib.util.find_spec, find_library)
        )


PEERS = {
    "Scotch": Peer(scotch, "scotch_gmap-int64"),
    "METIS": Peer(partial(_multisection, cut=_metis_cut), "pymetis"),
    "Zoltan": Peer(partial(_multisection, cut=zoltan.cut), zoltan.LIBRARY),
    "KaHIP": Peer(kahip, "kaffpa"),
    "SharedMap": Peer(sharedmap, "chszlablib"),
    "Mt-KaHyPar": Peer(mt_kahypar, "mtkahypar", most_leaves=48),
}
