"""CSV edge lists, their demands, and GraphML."""

import networkx as nx
import pytest

from hgp_core import InputError, read_graph

EDGES = {("a", "b"): 1500, ("b", "é"): 2.5}
CLEAN = "source,target,weight\na,b,1500\nb,é,2.5\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
        "a,b,1500\nb,é,2.5",
        "a b  1.5e3\n# a remark\nb é 2.5\n",
        "sep=;\nSource;Target;Weight\na;b;1.500\nb;é;2,5\n",
        'from, to, "Rate (tuples/s)"\n"a", "b", "1,500"\n b , é ,2.5\n',
        "Traffic in May,,,\n,,,\n,Weight,Target Task,source_task\n,1 500,b,a\n,,,\n,2.5,é,b\n",
        "Source,Target,Type,Id,Weight\na,b,Directed,0,1000\nb,a,Directed,1,500\nb,é,,2,2.5\n",
        "source|target|msgs\na|b|1500\nsource|target|msgs\nb|é|2.5\n",
    ],
)
def test_an_edge_list_reads_the_same_however_it_was_saved(read, content):
    assert read("a.csv", content)[0] == EDGES


def test_names_stay_as_they_are(read):
    edges, _ = read("a.csv", 'source,target\n007,"x, ""y"""\n7,NA\n')
    assert edges == {("007", 'x, "y"'): 1, ("7", "NA"): 1}


def test_the_weight_may_be_chosen(read):
    assert read("a.csv", "from,to,weight,bytes\na,b,1,9\n", weight="bytes")[0] == {("a", "b"): 9}


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        ("left,right\na,b\n", "the first row is read as an edge"),
        ("source,target\na,b\nA,c\n", "'a' and 'A' are read as two tasks"),
        ("source,target,msgs\na,b,5\n", "'msgs' is taken as the weight"),
        ("source,target\na,b\n#b,c\n", "'#b' is read as a task"),
        ('source,target,weight\na,b,"1,500"\n', "'1,500' on line 2 is read as 1500"),
    ],
)
def test_no_guess_is_silent(read, caplog, content, remark):
    read("a.csv", content)
    assert remark in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "c,d,many\n", "line 4: the weight must be a number .* 'many'"),
        (CLEAN + "c,d,-1\n", "line 4: the weight must be"),
        (CLEAN + "c,d,nan\n", "line 4: the weight must be"),
        (CLEAN + "c,d\n", "line 4: the weight is missing"),
        (CLEAN + "Total,,1502.5\n", "line 4: the target is missing"),
        (CLEAN + "c,d,1,5\n", "line 4: it has 4 fields, but line 1 has 3"),
        (CLEAN + '"c,d,1\ne,f,2\n', "line 4: a quotation mark"),
        (CLEAN + 'c,d,"1,5"\n', "line 4: .* decimal comma, but '2.5' on line 3"),
        ("source;target;weight\na;b;1.500\n", "line 2: .* could be 1.5 or 1500"),
        ("a,b,many\nb,c,1\n", "line 1: expected the header"),
        ("target,weight\nb,1\n", "line 1: expected the header"),
        ("source,target,x,y\na,b,1,2\n", "line 1: the weight could be any of 'x', 'y'"),
        ("source,target,weight,Weight\na,b,1,2\n", "line 1: two columns"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_malformed_edge_list_is_refused_with_its_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read("a.csv", content)


def test_demands_are_matched_by_name_and_may_add_tasks(save):
    demands = save("d.csv", "Memory (MB);CPU;Name\n10;0,5;é\n20;2;a\n30;3;lone\n40;4;b\n")
    graph = read_graph(save("a.csv", CLEAN), demands=demands, resources=["memory"])
    assert graph.tasks.names == ("a", "b", "é", "lone")
    assert graph.demands.tolist() == [2, 4, 0.5, 3]
    assert graph.resources["memory"].tolist() == [20, 40, 10, 30]


def test_demands_may_go_with_a_numbered_graph(read, save):
    assert read("a.graph", "2 1\n2\n1\n", demands=save("d.csv", "2,7\n1,5\n"))[1] == {1: 5, 2: 7}
    with pytest.raises(InputError, match="line 1: the graph has no task '0'"):
        read("a.graph", "2 1\n2\n1\n", demands=save("d.csv", "0,7\n1,5\n"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1\nb,1\n", "no row for task 'é'"),
        ("a,1\nb,1\né,1\na,2\n", "line 5: task 'a' is on line 2 too"),
        ("a,1\nb,\né,1\n", "line 3: the demand is missing"),
        ("a,1\nb,1\né,1\nTotal,3\n", "line 5: 'Total' is no task"),
    ],
)
def test_malformed_demands_are_refused(read, save, rows, message):
    with pytest.raises(InputError, match=rf"d\.csv.*{message}"):
        read("a.csv", CLEAN, demands=save("d.csv", "task,demand\n" + rows))


def test_what_networkx_writes_is_read(read):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("a", {"demand": 2, "kind": "spout"}), ("b", {"demand": 0.5}), "lone"])
    graph.add_weighted_edges_from([("a", "b", 1000), ("b", "a", 500), ("b", "é", 2.5)])
    demands = {"a": 2, "b": 0.5, "lone": 1, "é": 1}
    assert read("a.xml", "\n".join(nx.generate_graphml(graph))) == (EDGES, demands)


def test_another_attribute_is_the_weight_only_if_chosen(read, caplog):
    text = "\n".join(nx.generate_graphml(nx.Graph([("a", "b", {"traffic": 7})])))
    assert read("a.graphml", text)[0] == {("a", "b"): 1}
    assert "'traffic' is not read as the weight" in caplog.text
    assert read("a.graphml", text, weight="traffic")[0] == {("a", "b"): 7}


def graphml(body):
    key = '<key id="w" for="edge" attr.name="Weight"><default>4</default></key>'
    return f'<graphml>{key}\n<graph><node id="a"/><node id="b"/>\n{body}</graph></graphml>'


def test_a_graphml_default_applies(read):
    assert read("a.graphml", graphml('<edge source="a" target="b"/>'))[0] == {("a", "b"): 4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml('<edge source="a" target="c"/>'), "line 3: no node has the id 'c'"),
        (graphml('<edge source="a"/>'), "line 3: this <edge> has no target"),
        (graphml('<node id="a"/>'), "line 3: two nodes"),
        (
            graphml('<edge source="a" target="b">\n<data key="w">x</data></edge>'),
            "line 4: the weight",
        ),
        (graphml('<node id="c"><data key="z"/></node>'), "line 3: no key has the id 'z'"),
        (graphml('<node id="c"><graph/></node>'), "line 3: a second or nested graph"),
        (graphml("<hyperedge/>"), "line 3: hyperedges"),
        (graphml('<node id="c">'), "line 3: the XML is malformed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "line 1: it declares an XML entity"),
        ("<html/>", "no <graph> element"),
    ],
)
def test_malformed_graphml_is_refused_with_its_line_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read("a.graphml", content)
