"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import stat
import sys
from pathlib import Path

_STREAM_DESCRIPTORS = {"/dev/stdout": 1, "/dev/fd/1": 1, "/dev/stderr": 2, "/dev/fd/2": 2}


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
