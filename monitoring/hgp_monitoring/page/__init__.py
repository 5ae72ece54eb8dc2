"""The web page: one HTML document that holds its own styles, scripts and first data."""

import base64
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from string import Template

from hgp_monitoring.page.bundling import bundle
from hgp_monitoring.view import View
from hgp_storm.model import Plan, Snapshot

__all__ = ["embed", "render_page"]

STYLES = (
    "theme.css", "base.css", "frame.css", "findings.css", "tables.css", "hosts.css",
    "placement.css", "map.css", "history.css",
)  # fmt: skip


def render_page(snapshot: Snapshot, plan: Plan) -> str:
    """The daemon's page for one plan, as a file that opens anywhere and requests nothing."""
    view = View(snapshot, plan)
    return embed(view, view.paths())


def embed(view: View, paths: Iterable[str]) -> str:
    """The page, with the view's documents at those paths inside it."""
    entries = ",".join(f"{json.dumps(path)}:{view.page_document(path)}" for path in paths)
    # With no "<" in it, no name can end the element that holds the data.
    data = f"{{{entries}}}".replace("<", "\\u003c")
    return Template(_asset("index.html")).substitute(_styles_and_scripts(), data=data)


@cache
def _styles_and_scripts() -> dict[str, str]:
    style = "\n".join(map(_asset, STYLES))
    script = bundle("main", lambda module: _asset(f"scripts/{module}.js"))
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; "
        f"style-src {_digest(style)}; script-src {_digest(script)}"
    )
    return {"style": style, "script": script, "policy": policy}


@cache
def _asset(path: str) -> str:
    return files(__name__).joinpath(f"assets/{path}").read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
