"""Cluster tasks along their heavy edges, so that whole clusters can move as one."""

from hgp_core.coarsening.contraction import coarsen

__all__ = ["coarsen"]
