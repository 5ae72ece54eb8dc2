"""What the page shows, as JSON documents. docs/monitoring.md describes that of `/api/state`."""

from hgp_monitoring.view.documents import OVERVIEW, View

__all__ = ["OVERVIEW", "View"]
