"""Improve a placement that is already running, at a price or within a cap on change."""

from hgp_core.remapping.engine import remap, trade_off

__all__ = ["remap", "trade_off"]
