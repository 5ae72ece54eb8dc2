"""Names and documents as ZooKeeper holds them. The jar does the same in Java."""

import gzip
import re
import zlib
from typing import TypeVar

from pydantic import Field, ValidationError

from hgp_core import InputError
from hgp_storm.model.json_size import explain_briefly
from hgp_storm.model.record import Document

MAX_NODE_BYTES = 900_000
MAX_DOCUMENT_BYTES = 64 * 2**20
MAX_PARTS = MAX_DOCUMENT_BYTES // MAX_NODE_BYTES + 1
MAX_INFLATION = 1032
"""The most that gzip makes of one byte."""

PART_MARK = "~"
_MAX_STAND_IN_BYTES = 256

D = TypeVar("D", bound=Document)


class Parts(Document):
    """Stands in for a document that is too large for one node."""

    parts: int = Field(ge=1, le=MAX_PARTS)
    token: str = Field(pattern=r"^[\w-]{1,64}$")

    def paths(self, path: str) -> list[str]:
        return [PART_MARK.join((path, self.token, str(index))) for index in range(self.parts)]


def escape(name: str) -> str:
    """One step of a path, whatever the name holds."""
    escaped = re.sub(rb"[^A-Za-z0-9_-]", lambda byte: b"%%%02X" % byte[0][0], name.encode())
    return escaped.decode()


def encode(document: Document) -> bytes:
    return gzip.compress(document.model_dump_json().encode(), compresslevel=6, mtime=0)


def inflate(data: bytes, max_bytes: int = MAX_DOCUMENT_BYTES) -> bytes:
    inflater = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16)
    try:
        text = inflater.decompress(data, max_bytes + 1)
    except zlib.error:
        raise InputError("not gzipped JSON") from None
    if len(text) > max_bytes:
        raise InputError(f"it inflates past the limit of {max_bytes:,} bytes")
    if not inflater.eof:
        raise InputError("it is cut short")
    return text


def parse(kind: type[D], text: bytes) -> D:
    try:
        return kind.model_validate_json(text)
    except ValidationError as error:
        raise InputError(explain_briefly(error)) from None


def parts_of(data: bytes) -> Parts | None:
    """What a node stands in for, if it is not a document itself."""
    if len(data) > 2 * _MAX_STAND_IN_BYTES:
        return None
    try:
        return parse(Parts, inflate(data, _MAX_STAND_IN_BYTES))
    except InputError:
        return None
