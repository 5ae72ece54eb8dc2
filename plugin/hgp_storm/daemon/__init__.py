"""The periodic rebalancer."""

from hgp_storm.daemon.daemon import Daemon
from hgp_storm.daemon.reloading import Reloader

__all__ = ["Daemon", "Reloader"]
