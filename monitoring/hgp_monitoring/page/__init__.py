"""The web page: one HTML document that holds its own styles, scripts and data."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from string import Template

from hgp_monitoring.view import plan_view
from hgp_storm.model import Plan, Snapshot

__all__ = ["embed", "render_page"]

STYLES = ("theme.css", "base.css", "frame.css", "placement.css", "cluster.css", "charts.css")
SCRIPTS = (
    "dom.js", "words.js", "summary.js", "placement.js", "cluster.js", "flows.js", "streams.js",
    "timeline.js", "journal.js", "main.js",
)  # fmt: skip
"""Joined in this order into one module, so they share a scope and need no imports."""


def render_page(snapshot: Snapshot, plan: Plan) -> str:
    """The daemon's page for one plan, as a file that opens anywhere and requests nothing."""
    return embed(plan_view(snapshot, plan))


def embed(view: str) -> str:
    """The page that shows a view, which is given as JSON."""
    style, script = _joined(STYLES), _joined(SCRIPTS)
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; "
        f"style-src {_digest(style)}; script-src {_digest(script)}"
    )
    # With no "<" in it, no name can end the element that holds the data.
    data = view.replace("<", "\\u003c")
    page = Template(_joined(("index.html",)))
    return page.substitute(policy=policy, style=style, script=script, data=data)


@cache
def _joined(names: tuple[str, ...]) -> str:
    assets = files(__name__) / "assets"
    return "\n".join((assets / name).read_text(encoding="utf-8") for name in names)


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
