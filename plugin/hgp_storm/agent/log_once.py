"""Logging a state once, when it begins."""

import logging

log = logging.getLogger(__name__)


class LogOnce:
    def __init__(self) -> None:
        self._latest: str | None = None

    def log(self, sentence: str | None, level: int = logging.INFO) -> None:
        if sentence and sentence != self._latest:
            log.log(level, "%s", sentence)
        self._latest = sentence
