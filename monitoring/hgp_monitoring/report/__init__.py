"""Advice as one HTML file, which runs no script and requests nothing."""

from importlib.resources import files

from tornado.template import Template

from hgp_storm.advising import wording
from hgp_storm.model.advice import Advice


def render_advice(advice: Advice) -> str:
    package = files("hgp_monitoring")
    template, *styles = (
        (package / name).read_text(encoding="utf-8")
        for name in ("report/advice.html", "page/assets/theme.css", "report/advice.css")
    )
    return Template(template).generate(advice=advice, wording=wording, styles=styles).decode()
