"""Checks of an installation, each with its remedy. They change nothing."""

from hgp_storm.doctor.check import Check
from hgp_storm.doctor.examination import examine

__all__ = ["Check", "examine"]
