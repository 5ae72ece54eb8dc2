"""The default engine: multilevel annealing, level by level down the tree."""

from hgp_core.multilevel.engine import draft, place

__all__ = ["draft", "place"]
