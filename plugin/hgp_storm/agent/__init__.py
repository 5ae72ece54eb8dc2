"""The node agent: it publishes the hardware, and pins workers' threads as the core plans say."""

from hgp_storm.agent.discovery import discover
from hgp_storm.agent.loop import run_agent

__all__ = ["discover", "run_agent"]
