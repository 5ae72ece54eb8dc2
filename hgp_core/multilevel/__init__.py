"""The default engine: multilevel annealing, level by level down the tree."""

from hgp_core.multilevel.engine import place, place_roughly

__all__ = ["place", "place_roughly"]
