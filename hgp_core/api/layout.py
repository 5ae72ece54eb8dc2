"""Hierarchies and results that the first release pickled look for their class here."""

from hgp_core.api.hierarchy_arrays import HierarchyArrays

Layout = HierarchyArrays
