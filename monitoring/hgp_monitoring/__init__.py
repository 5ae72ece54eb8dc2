"""Shows what the daemon sees and does: Prometheus metrics and a web page."""

from hgp_monitoring.page import render_page
from hgp_monitoring.server import serve

__all__ = ["render_page", "serve"]
