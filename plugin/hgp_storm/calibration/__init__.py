"""Measuring what a tuple costs at each level, with a probe topology on the running cluster."""

from hgp_storm.calibration.probe import calibrate
from hgp_storm.calibration.result import Calibration

__all__ = ["Calibration", "calibrate"]
