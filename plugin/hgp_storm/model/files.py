"""Snapshots, plans and profiles as files."""

import json
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from hgp_core import InputError, write_atomically
from hgp_storm.model.json_size import Size, check_size, explain_briefly
from hgp_storm.model.plan import Plan
from hgp_storm.model.profile import Profile
from hgp_storm.model.snapshot import Snapshot
from hgp_storm.text_files import read_text

MAX_FILE_BYTES = 256 * 2**20
_LIMIT = Size(MAX_FILE_BYTES, containers=1_000_000, values=MAX_FILE_BYTES // 4)

Saved = TypeVar("Saved", Snapshot, Plan, Profile)


def save(document: Snapshot | Plan | Profile, path: Path) -> None:
    # People read and compare the others. A snapshot is mostly columns of numbers.
    indent = None if isinstance(document, Snapshot) else 1
    write_atomically(path, document.model_dump_json(indent=indent) + "\n")


def load(kind: type[Saved], path: Path) -> Saved:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        check_size(text.encode(), _LIMIT)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not whole, valid JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not valid JSON") from None
    noun = kind.__name__.lower()
    if not isinstance(content, dict) or content.get("format") != f"hgp-{noun}":
        option = "NAME --save" if kind is Profile else "--out"
        raise InputError(f"{path}: not a {noun}; make one with `hgp {noun} {option} FILE`")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path}: {explain_briefly(error)}") from None
