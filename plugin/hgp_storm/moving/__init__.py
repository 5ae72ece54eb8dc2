"""Applying a layout: record the intent, pause, drain, assign, wait, resume, verify."""

from hgp_storm.moving.operations import add_hook, apply_plan, finish_unfinished, roll_back

__all__ = ["add_hook", "apply_plan", "finish_unfinished", "roll_back"]
