"""METIS, Scotch and Matrix Market files."""

import gzip
import io

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from hgp_core import InputError, read_graph
from hgp_core.formats.source import read_source

WEIGHTED, PLAIN = {(1, 2): 5, (2, 4): 7}, {(1, 2): 1, (2, 4): 1}
DEMANDS, ONES = {1: 3, 2: 0, 3: 8, 4: 2}, {1: 1, 2: 1, 3: 1, 4: 1}
METIS = "% café\n4 2 011\n3 2 5\n0 1 5 4 7\n8\n2 2 7\n"
SCOTCH = "0\n4 4\n1 011\n3 1 5 2\n0 2 5 1 7 4\n8 0\n2 1 7 2\n"
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n%\n4 4 3\n2 1 5.0\n4 2 7e0\n3 3 -1\n"


@pytest.mark.parametrize(
    ("text", "edges", "demands"),
    [
        ("4 2\n2\n1 4\n\n2\n", PLAIN, ONES),
        ("4 2 0\n2\n% between\n4 1 % after\n\n2\n\n\n", PLAIN, ONES),
        ("4 2 1\n2 5\n1 5 4 7\n\n2 7", WEIGHTED, ONES),
        ("4 2 10\n3 2\n0 1 4\n8\n2 2\n", PLAIN, DEMANDS),
        (METIS, WEIGHTED, DEMANDS),
        ("4 2 100\n9 2\n9 1 4\n9\n9 2\n", PLAIN, ONES),
        ("4 2 101\n9 2 5\n9 1 5 4 7\n9\n9 2 7\n", WEIGHTED, ONES),
        ("4 2 110\n9 3 2\n9 0 1 4\n9 8\n9 2 2\n", PLAIN, DEMANDS),
        ("4 2 111 1\n\n9 3 2 5\n\n9 0 1 5 4 7\n9 8\n9 2 2 7\n", WEIGHTED, DEMANDS),
        ("4 0\n\n\n\n\n", {}, ONES),
        ("2 1 11\n0.5 2 1e-3\n1 1 0.001\n", {(1, 2): 0.001}, {1: 0.5, 2: 1}),
        (f"2 1 1\n2 {2**63 - 1}\n1 {2**63 - 1}\n", {(1, 2): 2**63 - 1}, {1: 1, 2: 1}),
    ],
)
def test_every_metis_format_is_read(read, text, edges, demands):
    assert read("a.graph", text) == (edges, demands)


def test_further_vertex_weights_are_the_resources_in_order(save, caplog):
    graph = read_graph(save("a.graph", "2 1 10 3\n1 2 3 2\n4 5 6 1\n"), resources=["memory"])
    assert (graph.demands.tolist(), graph.resources["memory"].tolist()) == ([1, 4], [2, 5])
    assert "nothing limits the last 1 weight" in caplog.text


@pytest.mark.parametrize("name", ["told by content", "by suffix"])
@pytest.mark.parametrize(
    ("suffix", "text", "demands"),
    [(".graph", METIS, DEMANDS), (".GRF", SCOTCH, DEMANDS), (".mtx.gz", MARKET, ONES)],
)
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", " \r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: gzip.compress(f"\n{text}\n".encode()),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, name, suffix, text, demands, saved):
    assert read(name + suffix * (name == "by suffix"), saved(text)) == (WEIGHTED, demands)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("0 3 4 0 000 1 1 2 0 2 1 1", {(0, 1): 1, (1, 2): 1}),
        ("0\n3 4\n0 110\n30 1 5 10\n10 2 5 30 7 20\n20 1 7 10\n", {(10, 30): 5, (10, 20): 7}),
    ],
)
def test_scotch_vertices_are_named_by_base_or_by_label(read, text, edges):
    assert read("a.grf", text)[0] == edges


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
def test_what_scipy_writes_is_read(read, kind, symmetry):
    matrix = np.zeros((4, 4))
    matrix[[0, 1, 1, 3], [1, 0, 3, 1]] = 5, 5, 7, 7
    scipy_io.mmwrite(stream := io.BytesIO(), kind(matrix), symmetry=symmetry)
    assert read("a.mtx", stream.getvalue())[0] == WEIGHTED


def test_the_two_directions_of_an_unsymmetric_matrix_add_up(read):
    text = "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 1\n3 1\n"
    assert read("a.mtx", text)[0] == {(1, 2): 2, (1, 3): 1}


def test_metis_may_lack_its_last_blank_lines_if_every_edge_is_there(read, caplog):
    assert read("a.graph", "4 1 1\n2 5\n1 5") == ({(1, 2): 5}, {1: 1, 2: 1, 3: 1, 4: 1})
    assert "it ends 2 lines early" in caplog.text


def test_metis_with_equal_degrees_is_not_taken_for_an_edge_list(read):
    assert read("a.txt", "3 3\n2 3\n1 3\n1 2\n")[0] == {(1, 2): 1, (1, 3): 1, (2, 3): 1}
    with pytest.raises(InputError, match="ends after 2"):
        read("a.graph", "3 3\n2 3\n1 3\n")


def test_a_signed_matrix_is_read_by_its_pattern_if_asked(read):
    text = "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 -4\n3 1 0\n3 2 6\n"
    with pytest.raises(InputError, match=r"line 3: .* --unweighted reads the matrix's pattern"):
        read("a.mtx", text)
    assert read("a.mtx", text, unweighted=True)[0] == {(1, 2): 1, (2, 3): 1}
    assert read("a.graph", "2 1 1\n2 5\n1 5\n", unweighted=True)[0] == {(1, 2): 1}


def test_lines_are_counted_across_the_chunks_of_a_large_file(save):
    text = "400001 0 10\n" + "% a remark\n1\n" * 400_000 + "-1\n"
    with pytest.raises(InputError, match="line 800002: "):
        read_graph(save("a.graph", text))


BANNER = "%%MatrixMarket matrix coordinate real "


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("graph", "% only\n", ": it is empty"),
        ("graph", "%\nfour 2\n", "line 2: expected a METIS header"),
        ("graph", "4000000000 1\n", "line 1: 4,000,000,000 vertices are more than the limit"),
        ("graph", "2 9000000000\n", "line 1: 9,000,000,000 edges are more than the limit"),
        ("graph", "2 1 12\n", "line 1: the format must be"),
        ("graph", "2 1 1 2\n", "line 1: 2 weights for each vertex"),
        ("graph", "3 2\n2\n1 3\n", "line 3: .* 3 vertices, but the file ends after 2"),
        ("graph", "2 1\n2\n1\n1\n", "line 4: .* but here is one more"),
        ("graph", "2 2\n2\n1\n", "line 1: .* 2 edges, but the file lists 1"),
        ("graph", "2 1\n2\n1x\n", "line 3: '1x' is not a number"),
        ("graph", "2 1\n2.0\n1.0.0\n", "line 3: '1.0.0' is not a number"),
        ("graph", "2 1\n2\n0\n", "line 3: a neighbour .* from 1 to 2, not 0"),
        ("graph", "2 1\n1.5\n1\n", "line 2: a neighbour .* not 1.5"),
        ("graph", f"2 1\n{2**64 + 2}\n1\n", "line 2: a neighbour"),
        ("graph", "2 1\n2\n1 2\n", "line 3: vertex 2 lists itself"),
        ("graph", "2 2\n2 2\n1 1\n", "line 2: vertex 1 lists vertex 2 twice"),
        ("graph", "3 1\n\n\n1\n", "line 4: vertex 3 lists vertex 1, but vertex 1 does not"),
        ("graph", "2 1 1\n2 5\n1 6\n", "line 3: .* weight 6, but vertex 1 gives it 5"),
        ("graph", "2 1 1\n2 5\n1\n", "line 3: vertex 2 lacks"),
        ("graph", "2 1 1\n2 -5\n1 -5\n", "line 2: an edge's weight .* not -5"),
        ("graph", "1 0 10\n1e999\n", "line 2: a vertex's weight .* not inf"),
        ("graph", gzip.compress(METIS.encode())[:-9], ": the gzip data is damaged"),
        ("graph", b"\x89PNG\0\0", ": line 1: not UTF-8 text"),
        ("graph", b"SQLite format 3\0", ": it holds binary data"),
        ("grf", "1\n2 2\n0 000\n", "line 1: the version"),
        ("grf", "0\n9000000000 2\n0 000\n", "line 2: the number of vertices"),
        ("grf", "0\n2 2\n0 000\n1 1\n", "line 4: .* ends after 1"),
        ("grf", "0\n2 2\n0 000\n1 1\n1 0\n0\n", "line 6: .* more follows"),
        ("grf", "0\n2 2\n0 000\n-1 1\n1 0\n", "line 4: a degree"),
        ("grf", "0\n2 4\n0 000\n1 1\n1 0\n", "line 2: .* 4 arcs"),
        ("grf", "0\n2 2\n0 100\n5 1 6\n6 1 7\n", "line 5: no vertex has the label 7"),
        ("grf", "0\n2 0\n0 100\n5 0\n5 0\n", "line 5: two vertices have the label 5"),
        ("mtx", "2 2 1\n1 2 1\n", "line 1: expected a line like"),
        ("mtx", BANNER + "hermitian\n", "line 1: the symmetry"),
        ("mtx", BANNER + "general\n2 3 0\n", "line 2: .* must be square"),
        ("mtx", BANNER + "general\n2 2 9000000000\n", "line 2: .* more than the limit"),
        ("mtx", BANNER + "general\n2 2 2\n1 2 1\n", "line 2: 2 entries are announced"),
        ("mtx", BANNER + "general\n2 2 1\n1 2\n", "line 3: an entry has 3 numbers"),
        ("mtx", BANNER + "general\n2 2 1\n1 3 1\n", "line 3: a column"),
        ("mtx", BANNER + "general\n2 2 1\n1 2 -1\n", "line 3: an edge's weight"),
        ("mtx", BANNER + "symmetric\n2 2 2\n2 1 1\n1 2 1\n", "line 4: .* both ways"),
    ],
)
def test_a_malformed_file_is_refused_with_its_line_and_cause(save, name, text, message):
    with pytest.raises(InputError, match=rf"bad\.{name}(, )?{message}"):
        read_graph(save(f"bad.{name}", text))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_past_the_limit_is_refused_packed_or_not(save, pack):
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        read_source(save("big", pack(b" " * 2**21)), max_bytes=2**20)
