"""What a check finds."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Check:
    result: Literal["ok", "warning", "failed"]
    subject: str
    finding: str
    remedy: str | None = None


Checks = Generator[Check, None, bool]
"""Returns whether the checks that build on these can be made."""
