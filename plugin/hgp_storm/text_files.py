"""Reading a text file as people really save it."""

import codecs
from pathlib import Path

from hgp_core import InputError


def read_text(path: Path, max_bytes: int) -> str:
    """The content, whether in UTF-8 or UTF-16, without its byte order mark."""
    with path.open("rb") as stream:
        # A pipe has no size to ask for, so reading is limited too.
        data = b"" if (large := path.stat().st_size > max_bytes) else stream.read(max_bytes + 1)
    if large or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding).count("\n") + 1
        raise InputError(f"{path}: line {line}: not UTF-{16 if is_wide else 8} text") from None
