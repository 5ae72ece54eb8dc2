"""The daemon's state as Prometheus metrics."""

from hgp_monitoring.metrics.collector import Collector

__all__ = ["Collector"]
