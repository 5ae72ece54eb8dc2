import os
import subprocess
import sys

import pytest

CALLER = """
from hgp_core.kernels import kernel
from callee import factor

__name__ = "hgp_core.caller"

@kernel
def scaled(number):
    return number * factor()
"""
CALLEE = """
from hgp_core.kernels import inlined

@inlined
def factor():
    return {}
"""
PROGRAM = """
import sys, caller
sys.modules[caller.__name__] = caller
print(caller.scaled(7))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "package"
    folder.mkdir()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(2))
    return folder


def run(package, **settings):
    """What the kernel returned, and whether a compilation was announced."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **settings}
    command = [sys.executable, "-B", "-c", PROGRAM]
    done = subprocess.run(
        command, cwd=package, env=environment, capture_output=True, text=True, check=True
    )
    return int(done.stdout), "Compiling" in done.stderr


def test_a_kernel_is_compiled_once_and_again_when_what_it_calls_changes(package):
    assert run(package) == (14, True)
    assert run(package) == (14, False)
    (package / "callee.py").write_text(CALLEE.format(3))
    assert run(package) == (21, True)


@pytest.mark.parametrize(
    ("suffix", "content"), [("nbi", b"cmodule_of_an_older_release\nRecord\n."), ("nbc", b"")]
)
def test_a_cache_that_cannot_be_read_is_replaced(package, suffix, content):
    run(package)
    (cached,) = package.glob(f"__pycache__/*.{suffix}")
    cached.write_bytes(content)
    assert run(package) == (14, True)
    assert run(package) == (14, False)


def test_kernels_are_kept_even_if_neither_the_package_nor_the_home_can_be_written(
    package, tmp_path
):
    # A file in the folder's place stops root too, which permissions would not.
    blocked = package / "__pycache__"
    blocked.touch()
    places = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert run(package, **places) == (14, True)
    assert run(package, **places) == (14, False)
