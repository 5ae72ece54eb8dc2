import doctest
import re
from pathlib import Path

from hgp_core import read_graph, read_hierarchy, solve

DOCS = Path(__file__).parents[3] / "docs"


def test_the_examples_of_the_library_page_hold():
    result = doctest.testfile(str(DOCS / "library.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 0
    assert result.failed == 0


def test_the_example_files_go_together(tmp_path):
    page = (DOCS / "solver-files.md").read_text(encoding="utf-8")
    edges, demands, cluster = (tmp_path / name for name in ("e.csv", "d.csv", "c.yaml"))
    for path, text in zip(
        (edges, demands, cluster), re.findall(r"```\w+\n([^`]*)", page), strict=True
    ):
        path.write_text(text)
    hierarchy = read_hierarchy(cluster)
    graph = read_graph(edges, demands=demands, resources=hierarchy.resources)
    assert solve(graph, hierarchy).cost == 5
