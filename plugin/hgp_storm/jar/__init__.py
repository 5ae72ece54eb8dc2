"""Finds a JDK and a Storm release, and builds the scheduler and the hook against them."""

from hgp_storm.jar.build import HOOK_CLASS, SCHEDULER_CLASS, build_jar
from hgp_storm.jar.release import DEFAULT_STORM_VERSION, StormRelease, find_storm
from hgp_storm.jar.tools import Jdk, ToolError, find_jdk

__all__ = [
    "DEFAULT_STORM_VERSION",
    "HOOK_CLASS",
    "SCHEDULER_CLASS",
    "Jdk",
    "StormRelease",
    "ToolError",
    "build_jar",
    "find_jdk",
    "find_storm",
]
