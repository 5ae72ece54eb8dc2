"""Printing. Names come from users, so they are never read as markup or as control codes."""

import json
import logging
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click
from pydantic_core import to_jsonable_python
from rich import box
from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

LOGGERS = ("hgp_core", "hgp_storm", "hgp_monitoring")

_UNWRAPPED_COLUMNS = 1000
_BAR_COLUMNS = 40


def inert(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(text: str = "", style: str = "", *, err: bool = False) -> None:
    _console(err).print(Text(inert(text), style), soft_wrap=True)


def report_step(step: str) -> None:
    say(step, "dim", err=True)


@contextmanager
def showing_progress(step: str, seconds: float) -> Iterator[None]:
    """Of a wait whose length is known. Only a terminal gets the bar."""
    report_step(step)
    start = time.monotonic()

    def bar() -> ProgressBar:
        return ProgressBar(total=seconds, completed=time.monotonic() - start, width=_BAR_COLUMNS)

    console = _console(err=True)
    with Live(console=console, get_renderable=bar, transient=True, redirect_stdout=False):
        yield


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int
) -> None:
    """The first `text_columns` columns are set left, and the figures after them right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, header in enumerate(headers):
        table.add_column(
            header, justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(inert(cell)) for cell in row))
    _console().print(table)


def print_json(content: Any) -> None:
    click.echo(json.dumps(to_jsonable_python(content), indent=2))


def log_to_stderr() -> None:
    """Bare messages, for a command that someone watches."""
    handler = logging.StreamHandler()
    handler.setFormatter(_InertFormatter())
    for package in LOGGERS:
        logger = logging.getLogger(package)
        logger.handlers = [handler]
        logger.setLevel(logging.INFO)


def when(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %z", time.localtime(seconds))


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


class _InertFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return inert(super().formatMessage(record))


def _console(err: bool = False) -> Console:
    stream = sys.stderr if err else sys.stdout
    return Console(file=stream, width=None if stream.isatty() else _UNWRAPPED_COLUMNS)
