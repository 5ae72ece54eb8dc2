import os
import signal
import subprocess
import sys

import pytest
import yaml

from hgp_storm.settings import load_settings


def start(cluster):
    command = [sys.executable, "-m", "hgp_cli", "calibrate", "--config", cluster.config_file]
    return subprocess.Popen(
        [*command, "--seconds", "12"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def probes(cluster):
    return [t for t in cluster.nimbus.topologies() if t.name.startswith("hgp-calibration")]


def assert_nothing_changed(cluster):
    assert probes(cluster) == []
    # A supervisor halts if it loses an assignment that it is still downloading.
    assert all(cluster.pid(daemon.name) for daemon in cluster.directory.daemons)


@pytest.mark.faults
def test_it_prints_costs_to_paste_and_leaves_nothing_behind(cluster, tmp_path):
    process = start(cluster)
    output, errors = process.communicate()
    print(output, errors)
    assert process.returncode == 0
    (tmp_path / "hgp.yaml").write_text(output)
    costs = load_settings(tmp_path / "hgp.yaml").costs
    assert yaml.safe_load(output)["costs"]["worker"] == costs.worker == 20
    crossing_ns = load_settings(tmp_path / "hgp.yaml").planning.crossing_cpu_ns
    assert yaml.safe_load(output)["planning"] == {"crossing_cpu_ns": crossing_ns}
    lines = {line[1:40].strip(): line[40:].strip() for line in output.splitlines()}
    for way in ("on the same core", "to another worker", "to another node"):
        assert lines[way].endswith(" ns")
    assert lines["to another rack"].startswith("not measured: ")
    assert_nothing_changed(cluster)


@pytest.mark.faults
def test_ctrl_c_removes_the_probe(cluster, wait_until):
    process = start(cluster)
    wait_until(lambda: probes(cluster))
    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate()
    assert (process.returncode, output) == (1, "")
    assert errors.endswith("Error: stopped on request\n")
    assert_nothing_changed(cluster)
