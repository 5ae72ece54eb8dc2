"""CSV edge lists, their demands, and GraphML."""

import networkx as nx
import numpy as np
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


@pytest.mark.parametrize(
    ("name", "content", "remark"),
    [
        ("a.txt", "# Nodes: 3\n# From\tTo\tW\n7\t8\t4\n8\t9\t6\n", "it is read as an edge list"),
        ("a.edges", "%two edges\n7 8 4\n#7 9 1\n8 9 6\n", ""),
        ("out.a", "% sym positive\n7 8 4 1600000000\n8 9 6 1600000001\n", "fourth is ignored"),
        ("a.csv", "source,target,weight\n7,8.0,4\n8,9.0,6\n", "'8.0' is read as '8'"),
        ("a.csv", "source;target;weight\n7;8,0;4\n8;9,00;6\n", "'8,0' is read as '8'"),
        ("a.edges", "% asym positive\n7\t8 4\n8\t9 6\n", ""),
        ("a.edges", "7 8\t4\n8 9\t6\n", ""),
        ("a.edges", "7\t8\t4\n8 9 6\n", ""),
        ("a.csv", "\ufeff7,8,4\r\n\ufeff8,9,6\r\n", ""),
        ("a.edges", "# source -> target\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "# source to target\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "# from -> to\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "% source target weight\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "# Format: source target weight\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "# Edges from source to target\n7 8 4\n8 9 6\n", ""),
        ("a.edges", "# weight from to\n4 7 8\n6 8 9\n", ""),
        ("a.csv", "Unnamed: 0,from,to,Id,msgs\n0,7,8,50,4\n1,8,9,51,6\n", "'msgs' is taken"),
    ],
)
def test_numbered_tasks_as_collections_and_tools_write_them(read, caplog, name, content, remark):
    assert read(name, content) == ({("7", "8"): 4, ("8", "9"): 6}, {"7": 1, "8": 1, "9": 1})
    assert remark in caplog.text if remark else not caplog.text


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("0,1,2\nx,y,4\n", {("x", "y"): 4}),
        ("ToNodeId,FromNodeId\n1,2\n", {("1", "2"): 1}),
        ("# FromNodeId\tToNodeId\n1\t2\n", {("1", "2"): 1}),
        ("0;1\nx;y\n", {("x", "y"): 1}),
        ("0,1,2\n1,3,4\n", {("0", "1"): 2, ("1", "3"): 4}),
        ("Source,Target,Type,Id,Label\nx,y,Undirected,12,3\n", {("x", "y"): 1}),
        ("%one edge\nx y 4\n", {("x", "y"): 4}),
        ("#news x 2\nx y 4\n", {("#news", "x"): 2, ("x", "y"): 4}),
        ("1,#news\n#news,2\n", {("#news", "1"): 1, ("#news", "2"): 1}),
        ("from,to\n1.0,2.0\n", {("1.0", "2.0"): 1}),
        ("from,to\n1,1.0\n1.0,1.1\n", {("1", "1.0"): 1, ("1.0", "1.1"): 1}),
        ("from;to\n1;1,000\n", {("1", "1,000"): 1}),
        ("bolt 1\tbolt 2\t4\n", {("bolt 1", "bolt 2"): 4}),
        ("1\t2\t1 500\n", {("1", "2"): 1500}),
        ("Source,Target,Edge Label\nx,y,3\n", {("x", "y"): 1}),
        ("graph,tree\ntree,{leaf}\n", {("graph", "tree"): 1, ("tree", "{leaf}"): 1}),
    ],
)
def test_headers_ids_and_comments_are_told_from_edges(read, content, edges):
    assert read("a.csv", content)[0] == edges


@pytest.mark.parametrize(
    "content", ["from,to,weight\na,b,-3\n", "a b -3\n", "from,to,x,y\na,b,2,3"]
)
def test_an_edge_list_may_be_read_unweighted(read, content):
    assert read("a.csv", content, unweighted=True)[0] == {("a", "b"): 1}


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
        ("0,1,2\n1,3,4\n", "'0,1,2', is read as an edge"),
        ("0,1,2\nx,y,4\n", "'0,1,2', is read as a header"),
        ("1 2 1600000000\n", "if it holds times, pass --unweighted"),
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
        (",0,1,2\n0,a,b,5\n", "line 1: expected the header"),
        (b"PK\x03\x04", "workbook"),
        ("digraph G {\n a -> b\n}\n", "it is DOT"),
        ("2\n2\t0\n3\t4\n2\t3\n0\t000\n1\t1\n2\t0\t2\n", "Scotch's distributed graphs"),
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


@pytest.mark.parametrize("separator", ",;\t")
def test_a_first_row_that_may_be_a_numbered_header_is_remarked_on(read, caplog, separator):
    read("a.csv", "0,1,2\n10,11,5\n".replace(",", separator))
    assert "is read as an edge; if it is a header" in caplog.text


@pytest.mark.parametrize(("first", "demands"), [("a", {"a": 2, "b": 3}), ("0", {"0": 1, "b": 3})])
def test_a_numbered_header_above_demands_is_no_task(read, save, first, demands):
    rows = "0,1\n" + "a,2\n" * (first == "a") + "b,3\n"
    assert read("a.csv", f"from,to\n{first},b\n", demands=save("d.csv", rows))[1] == demands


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


@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_edgelist])
@pytest.mark.parametrize(
    ("attributes", "options", "weight", "remark"),
    [
        ({"Weight": 7, "length": 2}, {}, 7, ""),
        ({"weight": np.float64(0.5), "kind": "a, b"}, {}, 0.5, ""),
        ({"msgs": 7, "kind": "data", "timestamp": 9}, {}, 7, "'msgs' is taken as the weight"),
        ({"length": 2, "traffic": 7}, {}, 7, "'traffic' is taken as the weight"),
        ({"x": 2, "y": 7}, {}, 1, "every weight is 1; to use 'x' or 'y'"),
        ({"x": 2, "y": 7}, {"weight": "y"}, 7, ""),
        ({"weight": -7}, {"unweighted": True}, 1, ""),
        ({"edge_id": 7}, {}, 1, ""),
        ({}, {}, 1, ""),
    ],
)
def test_the_weight_among_attributes(read, caplog, generate, attributes, options, weight, remark):
    text = "\n".join(generate(nx.Graph([("a", "b", attributes)])))
    assert read("a.txt", text, **options)[0] == {("a", "b"): weight}
    assert remark in caplog.text if remark else not caplog.text


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_attributes_in_braces_may_follow_any_separator_and_lack_the_weight(read, delimiter):
    graph = nx.Graph([(1, 2), (2, 3, {"weight": 2.5})])
    text = "# a remark\n\n" + "\n".join(nx.generate_edgelist(graph, delimiter))
    assert read("a.edgelist", text)[0] == {("1", "2"): 1, ("2", "3"): 2.5}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("(0, 1) (0, 2) {}", "line 2: expected two tasks"),
        ("b c {'weight': 5", "line 2: expected two tasks"),
        ("b c {'weight': 'many'}", "line 2: the weight must be a number"),
    ],
)
def test_malformed_attributes_are_refused(read, line, message):
    with pytest.raises(InputError, match=message):
        read("a.edgelist", "a b {}\n" + line)


@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_edgelist])
@pytest.mark.parametrize("values", [(5.0, float("nan")), (float("nan"), 5.0), (5.0, -1.0)])
def test_an_attribute_that_is_not_always_an_amount_is_remarked_on(read, caplog, generate, values):
    graph = nx.Graph([("a", "b", {"bandwidth": values[0]}), ("b", "c", {"bandwidth": values[1]})])
    assert set(read("a", "\n".join(generate(graph)))[0].values()) == {1}
    assert "'bandwidth' cannot be the weight, since on line" in caplog.text


def test_a_weight_that_no_edge_has_gives_way_to_one_that_they_have(read):
    text = "\n".join(nx.generate_graphml(nx.Graph([("a", "b", {"bandwidth": 5})])))
    unused = '<key id="w" for="edge" attr.name="weight"/><graph '
    assert read("a.graphml", text.replace("<graph ", unused))[0] == {("a", "b"): 5}


def test_edges_may_use_a_key_that_was_declared_for_nodes(read):
    text = graphml('<edge source="a" target="b"><data key="w">6</data></edge>')
    assert read("a.graphml", text.replace('for="edge"', 'for="node"')) == (
        {("a", "b"): 6},
        {"a": 4, "b": 4},
    )


@pytest.mark.parametrize(
    ("generate", "name"),
    [(nx.generate_gml, "GML"), (nx.generate_gexf, "GEXF"), (nx.generate_pajek, "Pajek")],
)
def test_a_format_that_is_not_read_is_named(read, generate, name):
    with pytest.raises(InputError, match=f"it is {name}.*save it as GraphML"):
        read("a.txt", "\n".join(generate(nx.path_graph(3))))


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
