"""Local search on a whole placement, for any engine."""

from hgp_core.refinement.engine import improve, repair

__all__ = ["improve", "repair"]
