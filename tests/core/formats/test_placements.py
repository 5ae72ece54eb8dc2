import pytest

from hgp_core import EdgeList, Group, Hierarchy, InputError, score
from hgp_core.api.graphs import to_task_graph
from hgp_core.formats.placements import read_placement, write_placement
from hgp_core.formats.plot import write_plot

MACHINES = Hierarchy.regular("node=2,core=2", [10, 1], 1)
GRAPH = to_task_graph(EdgeList(["a", 'é,"x'], ['é,"x', "# $\\frac$ <b>"]), None)


@pytest.mark.parametrize("name", ["a.map", "a.map.gz", "a.csv", "a.CSV.gz", "a.json"])
@pytest.mark.parametrize(
    "hierarchy", [MACHINES, Hierarchy({"core": 1}, [Group(name, capacity=1) for name in "3102"])]
)
def test_what_is_written_is_read_back(tmp_path, name, hierarchy):
    write_placement(tmp_path / name, score(GRAPH, hierarchy, [3, 0, 2]))
    assert read_placement(tmp_path / name, GRAPH, hierarchy).tolist() == [3, 0, 2]


def test_json_may_have_its_numbers_in_quotes(save):
    path = save("a.json", '{"version": "1", "placement": {"a": "2"}}')
    assert read_placement(path, GRAPH, MACHINES).tolist() == [2, -1, -1]


def test_a_column_of_leaf_numbers_is_not_taken_for_names(save):
    from_one = Hierarchy({"node": 1}, [Group(name, capacity=1) for name in "123"])
    for heading, leaf in ("leaf_number", 2), ("leaf", 1):
        path = save("a.csv", f"task,{heading}\na,2\n")
        assert read_placement(path, GRAPH, from_one).tolist() == [leaf, -1, -1]
    with pytest.raises(InputError, match="line 2: there is no leaf 3"):
        read_placement(save("a.csv", "task,leaf_number\na,3\n"), GRAPH, from_one)


def test_tasks_may_have_come_and_gone(save, caplog):
    path = save("a.csv", "Task;Leaf\ngone;0\na;node1/core0\n")
    assert read_placement(path, GRAPH, MACHINES).tolist() == [2, -1, -1]
    assert "'gone'" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.map", "0\n1\n", "it lists 2 leaves, but the graph has 3 tasks"),
        ("a.map", "0\n\n4\n1\n", "line 3: a leaf must be a whole number from -1 to 3, not 4"),
        ("a.map", "3\n0 1\n", "line 2: a mapping has one leaf on each line"),
        ("a.csv", "task,leaf\na,node7/core0\n", "line 2: there is no leaf"),
        ("a.csv", "task,leaf\na,0\na,1\n", "line 3: task 'a' is listed twice"),
        ("a.csv", "task,leaf\nz,0\n", "none of the graph's tasks"),
        ("a.json", '{\n"placement": }', "line 2: the JSON is malformed"),
        ("a.json", '{"placement": {"a": 0}, "placement": {"a": 1}}', "given twice"),
        ("a.json", "[1]", "expected an object"),
        ("a.json", '{"version": 2}', "version 1 only"),
    ],
)
def test_a_malformed_placement_is_refused(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read_placement(save(name, text), GRAPH, MACHINES)


def test_a_plot_shows_names_as_plain_text(tmp_path):
    write_plot(tmp_path / "a.svg", GRAPH, score(GRAPH, MACHINES, [0, 0, 2]))
    drawing = (tmp_path / "a.svg").read_text(encoding="utf-8")
    for text in ("# $\\frac$ &lt;b&gt;", "node1", "overload", "at a cost of 10"):
        assert text in drawing
