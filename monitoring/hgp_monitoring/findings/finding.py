"""One thing that an operator should know."""

import shlex
from dataclasses import dataclass
from enum import IntEnum


class Severity(IntEnum):
    """The most pressing first."""

    PROBLEM = 0
    WARNING = 1
    GAIN = 2
    NOTE = 3


@dataclass(frozen=True)
class Finding:
    severity: Severity
    title: str
    detail: str | None = None
    wins: tuple[str, ...] = ()
    costs: tuple[str, ...] = ()
    remedy: str | None = None
    commands: tuple[str, ...] = ()
    supposed: bool = False
    """It follows from what a plan supposes, such as the loss of a host."""

    @property
    def order(self) -> tuple[bool, Severity]:
        return not self.supposed, self.severity


def command(words: str, name: str) -> str:
    """A command line that takes the name as one argument, whatever it holds."""
    return f"{words} {'-- ' * name.startswith('-')}{shlex.quote(name)}"


def sentence(clause: str) -> str:
    """It may begin with a name or a setting, which must keep its case."""
    first = clause.partition(" ")[0]
    opens = first in ("a", "an", "it", "its", "no", "the", "some", "worker", "executor")
    return (clause[0].upper() + clause[1:] if opens else clause).removesuffix(".") + "."
