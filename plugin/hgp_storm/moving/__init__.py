"""Applying a change to a running topology. `protocol.py` has the steps, and reads best first."""

from hgp_storm.moving.operations import add_hook, apply_plan, finish_unfinished, roll_back

__all__ = ["add_hook", "apply_plan", "finish_unfinished", "roll_back"]
