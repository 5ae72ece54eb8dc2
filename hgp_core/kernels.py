"""The decorators that compile hgp's inner loops, and the cache that keeps them compiled.

The cache extends numba's own, which is not public. So setup.cfg admits no numba newer than the
last on which the tests of this module have passed.
"""

import contextlib
import functools
import hashlib
import inspect
import logging
import os
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy.ma  # noqa: F401 (numba would load it at the first call of a kernel, in mid-solve)
from numba.core import caching, config, event
from numba.core.dispatcher import Dispatcher
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_logger = logging.getLogger("hgp_core")

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile at the first call, keep the machine code on disk, and run without the GIL.

    Division follows numpy: by zero it gives infinity or NaN, and does not raise.
    """
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _open_cache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a step of a kernel's hot loop into its callers. Python cannot call it.

    It counts no references, so passing it arrays is free, but it can neither allocate an array nor
    return one.
    """
    options: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


class _KernelCache(caching.FunctionCache):
    """Numba's cache, which also notices a change in what a kernel calls, and loads faster."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        digests = sorted(map(_digest, _source_files(self._py_func, set())))
        return (*super()._index_key(sig, codegen), *digests)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler. Machine code needs only the runtime.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:
            # The cache is damaged, or names a type that an upgrade has moved.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            _logger.warning("A compiled kernel could not be saved: %s", error)


def _source_files(function: Any, seen: set[Any]) -> set[str]:
    """The files of a function, of the named tuples that it takes and of the kernels it calls."""
    seen.add(function)
    records = [kind for kind in function.__annotations__.values() if hasattr(kind, "_fields")]
    files = {inspect.getfile(source) for source in (function, *records)}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, Dispatcher) and callee.py_func not in seen:
            files |= _source_files(callee.py_func, seen)
    return files


@functools.cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _open_cache(function: Callable[..., Any]) -> Any:
    """Try numba's own places (beside the source, the user's cache), then a temporary folder."""
    with contextlib.suppress(RuntimeError):
        return _KernelCache(function)
    configured = config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        config.CACHE_DIR = str(_private_temporary_folder())  # type: ignore[attr-defined]
        return _KernelCache(function)
    except (OSError, RuntimeError):
        return caching.NullCache()
    finally:
        config.CACHE_DIR = configured  # type: ignore[attr-defined]


def _private_temporary_folder() -> Path:
    """A cache holds code that will be run, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"hgp-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private")
    return folder


class _CompilationNotice(event.Listener):
    """Says once that the wait is a compilation. Loading from the cache raises no such event."""

    def __init__(self) -> None:
        self._given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self._given and module.startswith("hgp_core."):
            self._given = True
            _logger.warning("Compiling the solver's kernels. This takes about a minute, once.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
