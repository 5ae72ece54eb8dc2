import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from hgp_cli.main import main

CHAIN = "4 3 011\n60 2 90\n40 1 90 3 5\n50 2 5 4 40\n30 3 40\n"
TREE = ["--tree", "node=2,core=2", "--costs", "10,1", "--capacity", "100"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("chain.graph").write_text(CHAIN)


@pytest.fixture
def solve(monkeypatch, capsys):
    """Gives what the command printed: its report, or its error if `status` is not 0."""

    def solve(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["hgp", "solve", *arguments])
        with pytest.raises(SystemExit) as exit:
            main()
        printed = capsys.readouterr()
        assert exit.value.code == status, printed.err
        return printed.err if status else printed.out

    return solve


@pytest.mark.parametrize("engine", ["multilevel", "paper", "exact"])
def test_it_writes_a_mapping_and_reports_on_it(solve, engine):
    report = json.loads(solve("chain.graph", *TREE, "--engine", engine, "--out", "a.map", "--json"))
    a, b, c, d = map(int, Path("a.map").read_text().splitlines())
    assert (a, c) == (b, d) == (c ^ 1, a ^ 1)
    assert (report["cost"], report["max_load"]) == (5, 100)
    assert 0 < report["lower_bound"] <= 5
    assert report["seconds"] > 0


def test_names_rules_and_a_plot_go_together(solve):
    Path("app.csv").write_text("source,target,weight\na,b,9\nb,c\x1b[2J,1\n")
    Path("tasks.csv").write_text("task,demand,memory\na,1,40\nb,1,40\nc\x1b[2J,1,1\n")
    rules = ["--limit", "node:memory=64", "--pin", "a=node1/core1", "--apart", "core:b,c\x1b[2J"]
    text = solve("app.csv", "--demands", "tasks.csv", *TREE, *rules, "--plot", "a.png")
    lines = [line.split() for line in text.splitlines()]
    assert lines[0][:2] == ["cost", "91"]
    assert ["a", "node1/core1"] in lines
    assert "'c\\x1b[2J'" in text
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_hierarchy_file_takes_the_place_of_the_tree(solve):
    groups = [{"name": "big", "capacity": 150}, {"name": "small", "capacity": 30}]
    levels = [{"name": "node", "cost": 2}]
    Path("h.json").write_text(json.dumps({"levels": levels, "groups": groups}))
    solve("chain.graph", "--hierarchy", "h.json", "--out", "a.csv")
    assert (
        Path("a.csv").read_text() == "task,leaf,leaf_number\n1,big,0\n2,big,0\n3,big,0\n4,small,1\n"
    )


def test_a_start_is_improved_in_place_within_a_cap(solve):
    Path("a.map").write_text("0\n2\n1\n3\n")
    arguments = ["chain.graph", *TREE, "--start", "a.map", "--json"]
    steps = json.loads(solve(*arguments, "--trade-off"))["trade_off"]
    assert [(step["change"], step["gain"]) for step in steps] == [(0, 0), (1, 945), (2, 1345)]
    report = json.loads(solve(*arguments, "--change-cap", "1", "--out", "a.map"))
    assert (report["change"], report["cost"]) == (1, 405)
    assert Path("a.map").read_text() == "0\n0\n1\n3\n"


def test_the_faithful_mode_prints_its_overload(solve):
    assert "of the 4.5× allowed" in solve(
        "chain.graph", *TREE, "--engine", "paper", "--epsilon", ".5"
    )


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["none.graph", *TREE], 1, "none.graph: No such file"),
        (["chain.graph", *TREE, "--format", "mtx"], 1, "chain.graph, line 1: expected"),
        (["chain.graph", *TREE, "--capacity", "55"], 1, "no placement exists: task 1 is too large"),
        (["chain.graph", *TREE, "--costs", "10,x"], 1, "--costs: 'x' is not a number"),
        (["chain.graph", *TREE, "--pin", "9=0"], 1, "no task '9'"),
        (["chain.graph", *TREE, "--limit", "memory"], 1, "spelled like"),
        (["chain.graph", *TREE, "--time-limit", "nan"], 1, "the time limit"),
        (["chain.graph", *TREE[:4]], 2, "--capacity"),
        (["chain.graph", *TREE, "--hierarchy", "h.yaml"], 2, "cannot go with"),
        (["chain.graph", *TREE, "--change-cap", "0"], 2, "needs --start"),
        (["chain.graph", *TREE, "--plot", "a.gif"], 2, ".png"),
        (["chain.graph", *TREE, "--out", "./chain.graph"], 2, "would overwrite"),
    ],
)
def test_a_failure_gives_its_cause_and_spoils_no_file(solve, arguments, status, cause):
    Path("a.map").write_text("kept")
    assert cause in solve("--out", "a.map", *arguments, status=status)
    assert (Path("a.map").read_text(), Path("chain.graph").read_text()) == ("kept", CHAIN)


def test_with_kernels_cached_it_loads_no_heavy_library(solve):
    solve("chain.graph", *TREE)
    command = [sys.executable, "-X", "importtime", "-m", "hgp_cli", "solve", "chain.graph", *TREE]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    heavy = {
        "scipy.sparse",
        "scipy.linalg",
        "networkx",
        "matplotlib",
        "pydantic",
        "rich",
        "hgp_storm",
    }
    assert "numba" in loaded
    assert not loaded & heavy


def test_ctrl_c_ends_it_without_waiting_for_python(wait_until):
    Path("ring.csv").write_text("".join(f"{at},{at * 7 % 20011},1\n" for at in range(20011)))
    tree = [
        "--tree",
        "node=16,core=16",
        "--costs",
        "10,1",
        "--capacity",
        "80",
        "--preset",
        "strong",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "hgp_cli", "solve", "ring.csv", *tree, "--out", "a.map"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        maps = psutil.Process(process.pid).memory_maps
        wait_until(lambda: any("llvmlite" in region.path for region in maps()))
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == -signal.SIGINT
    assert not os.path.exists("a.map")
