"""Packs a Python topology's own code into the jar that Storm ships to its workers."""

import ast
import importlib.util
import io
import os
import sys
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from hgp_core import InputError

_LARGEST_BYTES = 256 * 2**20


def bundle(modules: Iterable[str], extras: Iterable[Path]) -> bytes:
    """A jar with the packages of `modules`, the uninstalled code that they import, and `extras`.

    An extra file lands beside the modules, and so does the content of an extra folder.
    """
    files = _code_files({module.partition(".")[0] for module in modules})
    for extra in extras:
        extra.stat()  # fails by name if it is missing
        files.update(_files_of(extra, Path() if extra.is_dir() else Path(extra.name)))
    if (size := sum(path.stat().st_size for path in files.values())) > _LARGEST_BYTES:
        raise InputError(
            f"The topology's files take {size >> 20} MB, and at most {_LARGEST_BYTES >> 20} MB "
            f"are shipped. The largest is {max(files.values(), key=os.path.getsize)}."
        )
    jar = io.BytesIO()
    with zipfile.ZipFile(jar, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        # Storm starts components inside `resources`, and makes it only to hold a file.
        archive.writestr("resources/.keep", "")
        for name, path in sorted(files.items()):
            archive.write(path, f"resources/{name.as_posix()}")
    return jar.getvalue()


def _code_files(roots: set[str]) -> dict[Path, Path]:
    files: dict[Path, Path] = {}
    seen, pending = set(roots), list(roots)
    while pending:
        package = pending.pop()
        for location in _locations(package):
            if package in roots or not _is_installed(location):
                found = dict(_files_of(location, Path(location.name)))
                files.update(found)
                imported = {name for path in found.values() for name in _imports_of(path)}
                pending.extend(imported - seen)
                seen |= imported
    return files


def _locations(package: str) -> list[Path]:
    if package in sys.stdlib_module_names or package == "__main__":
        return []
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:
        return []  # made at run time, as thriftpy2 does, so it has no file
    if spec is None:
        return []
    places = spec.submodule_search_locations or [spec.origin or ""]
    return [Path(place) for place in places if os.path.exists(place)]


def _is_installed(location: Path) -> bool:
    """Also in another environment's libraries, which a .pth file or PYTHONPATH may lend."""
    return not {"site-packages", "dist-packages"}.isdisjoint(location.parts)


def _files_of(location: Path, name: Path) -> Iterator[tuple[Path, Path]]:
    """Each file's name in the jar, and its path. Caches and hidden files stay behind."""
    if location.is_file():
        yield name, location
    for path in location.rglob("*"):
        inner = path.relative_to(location)
        if path.is_file() and not any(
            part.startswith((".", "__pycache__")) for part in inner.parts
        ):
            yield name / inner, path


def _imports_of(path: Path) -> Iterator[str]:
    """Read from the source, since an import inside a method runs only in the worker."""
    if path.suffix != ".py":
        return
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # the topology has loaded, so it does not need this file
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
