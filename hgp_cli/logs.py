"""The log of a command that runs until it is stopped: the daemon or the agent."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

import click

from hgp_cli.terminal import LOGGERS, inert
from hgp_core import HgpError

log = logging.getLogger(__name__)


class _TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = [f"{_time(record, ' ')} {record.levelname} {record.getMessage()}"]
        if record.exc_info:
            # Indented, so that no text in an error can pass for an entry of its own.
            lines += (f"  {line}" for line in self.formatException(record.exc_info).split("\n"))
        return "\n".join(map(inert, lines))


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time(record, "T"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


_FORMATTERS = {"text": _TextFormatter, "json": _JsonFormatter}

level_option = click.option(
    "--log-level",
    type=click.Choice(("debug", "info", "warning", "error"), case_sensitive=False),
    default="info",
    show_default=True,
    help="The least level that is logged.",
)
format_option = click.option(
    "--log-format",
    type=click.Choice(tuple(_FORMATTERS), case_sensitive=False),
    default="text",
    show_default=True,
    help="Lines of text, or one JSON object a line.",
)


@contextmanager
def logging_to_stderr(level: str, log_format: str) -> Iterator[None]:
    handler = logging.StreamHandler()
    handler.setFormatter(_FORMATTERS[log_format]())
    handler.setLevel(level.upper())
    # On the root, so that the warnings of libraries take the same form. Their details stay out.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in LOGGERS:
        logging.getLogger(name).setLevel(level.upper())
    try:
        yield
    except Exception as error:
        if log_format == "text":
            raise
        # Whatever parses the log must also learn why the process ended.
        log.error("%s", error, exc_info=not isinstance(error, HgpError | OSError))
        raise SystemExit(1) from None


def _time(record: logging.LogRecord, separator: str) -> str:
    return datetime.fromtimestamp(record.created).astimezone().isoformat(separator, "milliseconds")
