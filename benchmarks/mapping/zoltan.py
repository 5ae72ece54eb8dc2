"""A cut by Zoltan's own partitioner, PHG, through the C interface of Debian's build."""

import atexit
import ctypes
import functools
import os
from ctypes import CFUNCTYPE, POINTER, byref, c_float, c_int, c_uint, c_void_p
from ctypes.util import find_library
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.mapping.instances import Integers

LIBRARY = "trilinos_zoltan"

_TRIES = 10  # as METIS gets
_PARAMETERS = {
    "DEBUG_LEVEL": 0,
    "LB_METHOD": "GRAPH",
    "LB_APPROACH": "PARTITION",
    "OBJ_WEIGHT_DIM": 1,
    "EDGE_WEIGHT_DIM": 1,
    "RETURN_LISTS": "PARTS",
    "PHG_REFINEMENT_QUALITY": 10,
    # By default it drops an edge that has a quarter of the vertices, as all do in a tiny graph.
    "PHG_EDGE_SIZE_THRESHOLD": 1,
}

_Ids, _Ints, _Floats = POINTER(c_uint), POINTER(c_int), POINTER(c_float)
_QUERY = None, c_void_p, c_int, c_int


def cut(graph: sparse.csr_array, demands: Integers, parts: int, slack: float) -> Integers:
    """The part of each task, by the best of several tries: the least overload, then the least cut.

    A part is overloaded if it has more than `slack` over the mean demand.
    """
    edges, room = graph.tocoo(), (1 + slack) * demands.sum() / parts

    def faults(part_of: Integers) -> tuple[float, float]:
        overload = max(np.bincount(part_of, demands).max() - room, 0)
        return overload, edges.data @ (part_of[edges.row] != part_of[edges.col])

    settings = _PARAMETERS | {"NUM_GLOBAL_PARTS": parts, "IMBALANCE_TOL": 1 + slack}
    tries = (_try(graph, demands, settings | {"SEED": 1 + seed}) for seed in range(_TRIES))
    return min(tries, key=faults)


def _try(graph: sparse.csr_array, demands: Integers, parameters: dict[str, object]) -> Integers:
    library, communicator = _load()
    zoltan = c_void_p(library.Zoltan_Create(communicator))
    try:
        for name, value in parameters.items():
            _check(library.Zoltan_Set_Param(zoltan, name.encode(), str(value).encode()))
        queries = _queries(graph, demands)
        for name, query in queries.items():
            _check(library[f"Zoltan_Set_{name}_Fn"](zoltan, query, None))
        return _partition(library, zoltan, len(demands))
    finally:
        library.Zoltan_Destroy(byref(zoltan))


@functools.cache
def _load() -> tuple[Any, Any]:
    """The library, and Open MPI's communicator of this process alone."""
    os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_btl="self", OMPI_MCA_pml="ob1")
    library = ctypes.CDLL(find_library(LIBRARY), ctypes.RTLD_GLOBAL)
    library.Zoltan_Create.restype = c_void_p
    _check(library.Zoltan_Initialize(0, None, byref(c_float())))
    atexit.register(library.MPI_Finalize)
    return library, byref(c_int.in_dll(library, "ompi_mpi_comm_self"))


def _queries(graph: sparse.csr_array, demands: Integers) -> dict[str, Any]:
    """Zoltan asks for the graph through these, and for the vertices in the order first given."""

    @CFUNCTYPE(c_int, c_void_p, _Ints)
    def count(_data, status):
        status[0] = 0
        return len(demands)

    @CFUNCTYPE(*_QUERY, _Ids, _Ids, c_int, _Floats, _Ints)
    def vertices(_data, _global_size, _local_size, ids, local_ids, _width, weights, status):
        for numbers in ids, local_ids:
            _fill(numbers, np.arange(len(demands)))
        _fill(weights, demands)
        status[0] = 0

    @CFUNCTYPE(*_QUERY, c_int, _Ids, _Ids, _Ints, _Ints)
    def degrees(*arguments):
        *_, counts, status = arguments
        _fill(counts, np.diff(graph.indptr))
        status[0] = 0

    @CFUNCTYPE(*_QUERY, c_int, _Ids, _Ids, _Ints, _Ids, _Ints, c_int, _Floats, _Ints)
    def edges(*arguments):
        *_, neighbours, processes, _width, weights, status = arguments
        _fill(neighbours, graph.indices)
        _fill(processes, np.zeros(graph.nnz))
        _fill(weights, graph.data)
        status[0] = 0

    return {
        "Num_Obj": count,
        "Obj_List": vertices,
        "Num_Edges_Multi": degrees,
        "Edge_List_Multi": edges,
    }


def _partition(library: Any, zoltan: c_void_p, task_count: int) -> Integers:
    """Of its two lists, of imports and of exports, the second has every task's part."""
    imports, exports = ([c_int(), _Ids(), _Ids(), _Ints(), _Ints()] for _ in range(2))
    outputs = c_int(), c_int(), c_int(), *imports, *exports
    _check(library.Zoltan_LB_Partition(zoltan, *map(byref, outputs)))
    _, tasks, _, _, parts = exports
    part_of = np.empty(task_count, np.int64)
    part_of[tasks[:task_count]] = parts[:task_count]
    library.Zoltan_LB_Free_Part(*map(byref, exports[1:]))
    return part_of


def _fill(pointer: Any, values: np.ndarray) -> None:
    if len(values):
        np.ctypeslib.as_array(pointer, values.shape)[:] = values


def _check(status: int) -> None:
    """1 is a warning, such as of a balance that it could not keep."""
    if status < 0:
        raise RuntimeError(f"Zoltan failed with status {status}")
