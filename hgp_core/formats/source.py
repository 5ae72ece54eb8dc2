"""A text file as people save it: perhaps gzipped, in any usual encoding, with any line ends."""

import codecs
import gzip
import io
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO, TypeAlias

from hgp_core.errors import InputError
from hgp_core.files import decode_text

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30

_BLOCK_BYTES = 2**22
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive or a workbook; save it as CSV or unpack it",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
}

_logger = logging.getLogger("hgp_core")


@dataclass(frozen=True)
class Source:
    name: str

    content: bytes
    """UTF-8 without a byte order mark. Lines end in a line feed."""

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def warn(self, remark: str) -> None:
        _logger.warning("%s: %s", self.name, remark)

    @contextmanager
    def at(self, line: int | None) -> Iterator[None]:
        """Adds the file and the line to the errors of checks that know nothing of files."""
        try:
            yield
        except InputError as error:
            raise self.error(line, str(error)) from None


def suffix(path: FilePath) -> str:
    """The extension that tells a file's format, in lower case and without `.gz`."""
    return PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix


def read_source(path: FilePath, max_bytes: int = MAX_BYTES) -> Source:
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream:
            if os.fstat(stream.fileno()).st_size > max_bytes:
                raise _too_large(max_bytes)
            packed = stream.peek(2).startswith(b"\x1f\x8b")
            raw = _read_bytes(gzip.GzipFile(fileobj=stream) if packed else stream, max_bytes)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{name}: the gzip data is damaged or cut short ({error})") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    content = decode_text(raw, name).encode()
    if b"\0" in content:
        raise InputError(f"{name}: it holds binary data, not text")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files that were joined with `cat` each bring their own mark.
    content = content.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return Source(name, content.removesuffix(b"\x1a"))


def _too_large(max_bytes: int) -> InputError:
    return InputError(f"it is larger than the limit of {max_bytes // 2**20:,} MiB")


def _read_bytes(stream: IO[bytes] | gzip.GzipFile, max_bytes: int) -> bytes:
    text = io.BytesIO()
    block = stream.read(_BLOCK_BYTES)
    for signature, kind in _OTHER_KINDS.items():
        if block.startswith(signature):
            raise InputError(f"it is {kind}")
    while block:
        if text.tell() + len(block) > max_bytes:
            raise _too_large(max_bytes)
        text.write(block)
        block = stream.read(_BLOCK_BYTES)
    return text.getvalue()
