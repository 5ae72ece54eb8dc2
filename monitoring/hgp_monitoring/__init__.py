"""Shows what the daemon sees and does: Prometheus metrics and a web page."""
