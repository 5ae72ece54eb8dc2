"""Cut subproblems out of the model."""

import numpy as np

from hgp_core.problem import UNPINNED, Floats, Indices
from hgp_core.refinement.model import RefinementModel
from hgp_core.rows import NONE, Rows, no_rows, select_rows
from hgp_core.subproblem import Subproblem


def tasks_in(model: RefinementModel, positions: Indices, groups: Indices) -> Indices:
    """The tasks whose position is one of the groups, and that are free to leave it."""
    wanted = np.zeros(len(model.parents), bool)
    wanted[groups] = True
    return np.flatnonzero(wanted[positions] & (model.pins == UNPINNED)).astype(np.int32)


def extract_subproblem(
    model: RefinementModel, positions: Indices, tasks: Indices, groups: Indices
) -> Subproblem:
    """The subproblem in which `tasks` may go to any of `groups`, while all others stay.

    The groups are of one level, in rising order, and hold no other task but pinned ones.
    """
    level = int(model.levels[groups[0]])
    members = _with_ancestors(model, groups)
    local = np.full(len(model.parents) + 1, NONE, np.int32)  # the last entry answers for NONE
    local[members] = np.arange(len(members))
    parents = local[model.parents[members]]

    vertices = np.full(len(positions), NONE, np.int32)
    vertices[tasks] = np.arange(len(tasks))
    holders = _nearest_members(model, local)[positions]
    holders[tasks] = NONE
    claims, allowance = _local_rules(model, tasks, holders, members, parents)
    origins, move_counts, move_cap = _local_origins(
        model, positions, tasks, local[model.ancestors[level]]
    )
    return Subproblem(
        edges=select_rows(model.edges, tasks, vertices),
        fixed_edges=(
            select_rows(model.edges, tasks, holders)
            if holders.max() != NONE
            else no_rows(len(tasks))
        ),
        sizes=model.sizes[tasks],
        room=model.room[groups],
        claims=claims,
        allowance=allowance,
        parents=parents,
        steps=model.steps(level)[model.levels[members]],
        origins=origins,
        move_counts=move_counts,
        move_price=float(model.move_price),
        move_cap=move_cap,
    )


def _with_ancestors(model: RefinementModel, groups: Indices) -> Indices:
    """The groups, then their ancestors level by level, short of the one that holds them all."""
    layers = [groups]
    while (above := model.parents[layers[-1]])[0] != above[-1]:
        layers.append(above[np.append(True, above[1:] != above[:-1])])
    return np.concatenate(layers)


def _nearest_members(model: RefinementModel, local: Indices) -> Indices:
    """`[group]`: its number in the subproblem, or that of its nearest ancestor there."""
    nearest = local.copy()
    for first, last in model.ancestors[1:, [0, -1]].tolist():
        layer = nearest[first : last + 1]
        np.copyto(layer, nearest[model.parents[first : last + 1]], where=layer == NONE)
    return nearest


def _local_rules(
    model: RefinementModel, tasks: Indices, holders: Indices, members: Indices, parents: Indices
) -> tuple[Rows, Floats]:
    """The claims of the subproblem's tasks, and the allowance that the other tasks leave them."""
    rules = model.rules
    if not len(rules.kinds):
        return no_rows(len(tasks)), np.empty((len(members), 0))
    renamed = np.arange(len(rules.kinds), dtype=np.int32)
    claims = select_rows(rules.claims, tasks, renamed)
    claimed = np.flatnonzero(np.bincount(claims.columns))
    renamed[:] = NONE
    renamed[claimed] = np.arange(len(claimed))
    allowance = np.ascontiguousarray(rules.allowance[np.ix_(members, rules.kinds[claimed])])

    groups, columns = holders[rules.claimants], renamed[rules.claims.columns]
    amounts = rules.claims.values
    while (inside := (groups != NONE) & (columns != NONE)).any():
        groups, columns, amounts = groups[inside], columns[inside], amounts[inside]
        np.subtract.at(allowance, (groups, columns), amounts)
        groups = parents[groups]
    return claims._replace(columns=renamed[claims.columns]), allowance


def _local_origins(
    model: RefinementModel, positions: Indices, tasks: Indices, block_of_leaf: Indices
) -> tuple[Indices, Floats, float]:
    """Each task's origin block, whether it has one, and how many of those may move."""
    origins = np.where(
        model.origins[tasks] == NONE, np.int32(NONE), block_of_leaf[model.origins[tasks]]
    )
    move_counts = origins != NONE
    move_cap = float(model.move_cap)
    if move_cap < np.inf:
        returned = positions.copy()
        returned[tasks[move_counts]] = model.leaf_groups[model.origins[tasks[move_counts]]]
        move_cap = max(move_cap - model.moved(returned), 0.0)
    return origins, move_counts.astype(np.float64), float(move_cap)
