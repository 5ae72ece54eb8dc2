import pytest

from hgp_core import read_graph


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """A file's edges as {(name, name): weight}, and its tasks as {name: demand}."""

    def read(name, content, **options):
        graph = read_graph(save(name, content), **options)
        names = graph.tasks.names
        ends = zip(graph.lower, graph.upper, graph.weights, strict=True)
        edges = {tuple(sorted((names[a], names[b]))): weight.item() for a, b, weight in ends}
        demands = [1] * len(names) if graph.demands is None else graph.demands.tolist()
        return edges, dict(zip(names, demands, strict=True))

    return read
