"""The demo as a new user meets it: installed from a wheel, far from the checkout."""

import json
import os
import shutil
import signal
import site
import subprocess
import sys
import urllib.request
import venv
from pathlib import Path

import pytest

from hgp_storm.local.processes import find_processes

pytestmark = pytest.mark.cluster

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed_hgp(tmp_path_factory):
    """Only the libraries are borrowed from the tests' own environment."""
    folder = tmp_path_factory.mktemp("installed")
    unwanted = shutil.ignore_patterns(".*", "build", "target", "*.egg-info", "__pycache__")
    source = shutil.copytree(CHECKOUT, folder / "source", symlinks=True, ignore=unwanted)
    build = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, source]
    subprocess.run(build, check=True)
    shutil.rmtree(source)
    venv.create(folder / "venv")
    python = folder / "venv" / "bin" / "python"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps"]
    subprocess.run([*install, *folder.glob("*.whl")], check=True)
    (packages,) = (folder / "venv").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    shutil.copy(Path(sys.executable).with_name("streamparse_run"), python.parent)
    lend_compiled_kernels(packages)
    return python.with_name("hgp")


def lend_compiled_kernels(packages):
    """That spares a minute. numba takes a cache for its source's if their times are the same."""
    for source in (CHECKOUT / "hgp_core").rglob("*.py"):
        installed = packages / source.relative_to(CHECKOUT)
        shutil.copystat(source, installed)
        for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
            shutil.copy(cached, installed.with_name("__pycache__"))


def test_the_demo_keeps_its_promises_and_its_cluster(installed_hgp, tmp_path):
    def run(*arguments):
        command = [installed_hgp, *arguments]
        return subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout

    try:
        result = json.loads(run("demo", "--keep", "--json"))
        with urllib.request.urlopen(result["url"] + "/metrics", timeout=30) as response:
            metrics = response.read().decode()
        status = json.loads(run("status", "--json"))
    finally:
        run("cluster", "down")
    before, after, predicted = result["before"], result["after"], result["predicted"]
    steered = result["steered"]
    assert steered["ack_share_in_worker"] > before["ack_share_in_worker"] + 0.1
    assert steered["share_in_worker"] == pytest.approx(before["share_in_worker"], abs=0.05)
    assert after["ack_share_in_worker"] > steered["ack_share_in_worker"]
    assert all(0 < column["cpu_cores"] <= os.cpu_count() for column in (before, steered, after))
    assert 'hgp_acks_steered{topology="ad-analytics"} 1' in metrics
    assert after["workers"] == before["workers"]
    assert after["cost"] <= 0.6 * before["cost"]
    assert 1 - after["share_in_worker"] <= (1 - before["share_in_worker"]) / 2
    assert predicted["cost"] == pytest.approx(after["cost"], abs=0.03 * before["cost"])
    assert 'hgp_communication_cost{level="rack",topology="ad-analytics"}' in metrics
    assert [decision["topology_name"] for decision in status["decisions"]] == ["ad-analytics"]
    assert list(find_processes(tmp_path / ".hgp")) == []


@pytest.mark.faults
def test_an_interrupted_demo_leaves_no_process(tmp_path):
    command = [sys.executable, "-m", "hgp_cli", "demo", "--dir", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        next(line for line in demo.stderr if "Submitting" in line)
        assert list(find_processes(tmp_path))
        demo.send_signal(signal.SIGTERM)
        assert "Traceback" not in demo.stderr.read()
    assert demo.returncode != 0
    assert list(find_processes(tmp_path)) == []
