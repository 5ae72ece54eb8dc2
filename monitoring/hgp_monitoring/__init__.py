"""Shows what the daemon sees and does: Prometheus metrics and a web page."""

from hgp_monitoring.server import serve

__all__ = ["serve"]
