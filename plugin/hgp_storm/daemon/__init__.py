"""The periodic rebalancer."""

from hgp_storm.daemon.daemon import Daemon

__all__ = ["Daemon"]
