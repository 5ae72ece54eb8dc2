"""Reading a text file as people really save it."""

from pathlib import Path

from hgp_core import InputError, decode_text


def read_text(path: Path, max_bytes: int) -> str:
    with path.open("rb") as stream:
        # A pipe has no size to ask for, so reading is limited too.
        data = b"" if (large := path.stat().st_size > max_bytes) else stream.read(max_bytes + 1)
    if large or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    return decode_text(data, str(path))
