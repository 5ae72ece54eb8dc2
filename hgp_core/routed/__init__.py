"""The search where traffic and load follow the placement, and leaves are chosen for use."""

from hgp_core.routed.engine import place

__all__ = ["place"]
