"""What every reader and writer of files shares: decoding text, and writing all or nothing."""

import codecs
import logging
import os
import stat
import sys
from pathlib import Path

from hgp_core.errors import InputError

_UNICODE = ("ascii", "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_STREAM_DESCRIPTORS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}

_logger = logging.getLogger("hgp_core")


def decode_text(data: bytes, file_name: str) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, or with a warning, in Windows-1252."""
    import chardet  # Slow to load, and `hgp --help` needs none of it.

    data = data.removeprefix(codecs.BOM_UTF8)
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=(*_UNICODE, "cp1252"))
    encoding = codecs.lookup(found["encoding"] or "utf-8").name
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        expected = encoding.upper() if encoding in _UNICODE else "UTF-8"
        raise InputError(f"{file_name}: line {line}: not {expected} text") from None
    if encoding not in _UNICODE:
        _logger.warning("%s: it is not UTF-8, and is read as Windows-1252", file_name)
    return text


def write_atomically(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Give `path` the content `data` (text as UTF-8), or leave it as it was.

    Missing folders are made, a symbolic link is written through, and a file that exists keeps its
    permissions. A device or a pipe cannot be replaced, so it is simply written to.
    """
    content = data.encode() if isinstance(data, str) else data
    name = os.fspath(path)
    try:
        if name in _STREAM_DESCRIPTORS:
            _write_to_stream(_STREAM_DESCRIPTORS[name], content)
        elif os.path.exists(name) and not os.path.isfile(name):
            Path(name).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(name)), content)
    except OSError as error:
        # The user has never heard of the temporary file.
        raise OSError(error.errno, error.strerror, name) from error


def _write_to_stream(descriptor: int, content: bytes) -> None:
    # Opening the stream anew would truncate the file that the shell has pointed it at.
    sys.stdout.flush()
    with open(descriptor, "wb", closefd=False) as stream:
        stream.write(content)


def _replace(target: Path, content: bytes) -> None:
    if not target.parent.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".hgp-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
