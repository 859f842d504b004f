"""Loading a text as if it were a file."""

import pytest

from simulator.graphs.loading import load_graph


@pytest.fixture
def saved(tmp_path):
    def save(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def load(saved):
    return lambda content, name="graph.txt", **options: load_graph(saved(content, name), **options)
