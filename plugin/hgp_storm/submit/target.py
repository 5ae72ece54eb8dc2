"""Finding the streamparse topology that a command line names."""

import re
from dataclasses import dataclass
from pathlib import Path

from hgp_core import InputError
from hgp_storm.submit.project import is_project, read_project


@dataclass(frozen=True)
class Target:
    module: str
    class_name: str | None
    """None for the module's only topology."""

    project: Path
    definitions: Path
    """The folder in which the project keeps its topologies."""

    @property
    def default_name(self) -> str:
        if self.class_name is None:
            return self.module
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", self.class_name).lower()


def parse_target(text: str) -> Target:
    """`MODULE:CLASS`, `FILE.py:CLASS`, or in a project the name of a topology's file."""
    place, _, class_name = text.rpartition(":")
    if not (place and class_name.isidentifier()):
        place, class_name = text, ""
    if place.endswith(".py"):
        return _in_file(Path(place), class_name or None)
    here = Path.cwd()
    if class_name:
        return Target(place, class_name, here, here / "topologies")
    if is_project(here) and ":" not in text:
        definitions = here / read_project(here).topology_specs
        if text in _names_in(definitions):
            return Target(text, None, here, definitions)
        known = ", ".join(_names_in(definitions)) or "none"
        raise InputError(f"{definitions} has no topology {text!r}. It has: {known}.")
    raise InputError(
        f"{text!r} is neither MODULE:CLASS, such as hgp_topologies.word_count:WordCount, "
        "nor a jar followed by its main class."
    )


def _in_file(file: Path, class_name: str | None) -> Target:
    if not file.is_file():
        raise InputError(f"{file}: no such file.")
    folder = file.absolute().parent
    is_inside = folder.name == "topologies" or is_project(folder.parent)
    return Target(file.stem, class_name, folder.parent if is_inside else folder, folder)


def _names_in(definitions: Path) -> list[str]:
    return sorted(file.stem for file in definitions.glob("*.py") if file.stem != "__init__")
