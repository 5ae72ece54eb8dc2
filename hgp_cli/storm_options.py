"""Options of the commands that run Storm's own programs."""

import json
from collections.abc import Callable
from typing import Any

import click

from hgp_storm.jar import DEFAULT_STORM_VERSION

_WORDS = {"true": True, "false": False, "null": None}

storm_version_option = click.option(
    "--storm-version",
    envvar="HGP_STORM_VERSION",
    metavar="VERSION",
    help=f"[default: the one in STORM_HOME, else {DEFAULT_STORM_VERSION}]",
)


def set_option(name: str, purpose: str) -> Callable[[Any], Any]:
    return click.option(
        "--set",
        name,
        multiple=True,
        metavar="KEY=VALUE",
        callback=lambda ctx, param, given: dict(map(_parse, given)),
        help=f"{purpose} VALUE is JSON, or else text. Repeatable.",
    )


def _parse(assignment: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not key or not equals:
        raise click.BadParameter(f"{assignment!r} is not KEY=VALUE.")
    if text.lower() in _WORDS:
        return key, _WORDS[text.lower()]
    try:
        return key, json.loads(text, parse_constant=str)
    except ValueError as error:
        if text.startswith(("[", "{", '"')):
            raise click.BadParameter(f"the value of {key} is not valid JSON: {error}.") from None
        return key, text
