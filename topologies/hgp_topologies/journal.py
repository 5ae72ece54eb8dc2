"""Files of lines that outlive the process that writes them, and can be read meanwhile."""

from pathlib import Path


class Journal:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("ab", buffering=0)

    def append(self, *fields: object) -> None:
        """One write a line: a killed process loses none, and several writers never interleave."""
        self._file.write(" ".join(map(str, fields)).encode() + b"\n")


def read_journal(path: Path) -> list[list[str]]:
    """The fields of every finished line. A file that is not there yet has none."""
    try:
        *lines, _unfinished = path.read_text().split("\n")
    except FileNotFoundError:
        return []
    return [line.split() for line in lines]
