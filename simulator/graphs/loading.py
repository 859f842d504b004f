"""One way in for every graph: files, generators, networkx graphs and matrices."""

import os
import re
from typing import Any, get_args

import numpy as np

from crawler.answer import Direction
from crawler.errors import InputError
from simulator.graphs.generators import generate, is_generator
from simulator.graphs.graph import Graph
from simulator.graphs.readers.degree_table import has_degree_header, read_degree_table
from simulator.graphs.readers.detection import detect, reader_named
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.text_file import TextFile, open_text


def load_graph(
    source: Any,
    *,
    format: str | None = None,
    direction: Direction = "both",
    encoding: str | None = None,
) -> Graph:
    """The simple graph of a file, a generator text, a networkx graph or an adjacency matrix.

    `format` and `encoding` are detected unless given. With `direction="out"` a node's neighbours
    are its out-links, and with `"mutual"` those linked both ways. The graph's `notes` say what
    was assumed and dropped.

    >>> load_graph("lattice:rows=2,cols=3")
    <Graph 'lattice:rows=2,cols=3': 6 nodes, 7 edges>
    """
    _check_direction(direction)
    if isinstance(source, Graph):
        return source
    if (path := _path_of(source)) is not None:
        with open_text(path, encoding) as file:
            return _read(file, format, direction)
    if isinstance(source, str):
        return generate(source)
    if hasattr(source, "adj") and hasattr(source, "is_directed"):
        return _from_networkx(source, direction)
    if hasattr(source, "nonzero") and hasattr(source, "shape"):
        return _from_matrix(source, direction)
    raise InputError(
        "a graph is a path, a generator text, a networkx graph or an adjacency matrix, "
        f"not a {type(source).__name__}"
    )


def load_truth(
    source: Any,
    *,
    format: str | None = None,
    encoding: str | None = None,
    direction: Direction = "both",
) -> Graph | dict[int, float]:
    """A graph, or the counts or probabilities in a table of degrees.

    A table is told by a header such as `degree,count` or `k,p`, or by `format="degrees"`.
    """
    if (path := _path_of(source)) is None:
        return load_graph(source, direction=direction)
    _check_direction(direction)
    with open_text(path, encoding) as file:
        if format.lower() == "degrees" if format else has_degree_header(file):
            return read_degree_table(file)
        return _read(file, format, direction)


def _check_direction(direction: str) -> None:
    if direction not in get_args(Direction):
        raise InputError(f"direction must be both, mutual or out, not {direction!r}")


def _path_of(source: Any) -> str | None:
    if isinstance(source, os.PathLike):
        return os.fsdecode(source)
    if not isinstance(source, str) or (is_generator(source) and not os.path.isfile(source)):
        return None
    if re.match(r"[A-Za-z][\w+]+://", source):
        # The address is not repeated, as it may hold a secret.
        raise InputError("a graph must be a file or a generator here, not a URL: download it first")
    return source


def _read(file: TextFile, format: str | None, direction: Direction) -> Graph:
    links = Links()
    (reader_named(format) if format else detect(file))(file, links)
    if file.decoder.note:
        links.notes.append(file.decoder.note)
    return links.into_graph(file.name, direction)


def _from_networkx(network: Any, direction: Direction) -> Graph:
    links = Links()
    ids = {
        node: str(int(node) if isinstance(node, float) and node.is_integer() else node)
        for node in network
    }
    if (merged := len(ids) - len(set(ids.values()))) > 0:
        links.notes.append(f"ids are text, so {merged:,} nodes merged with one of the same name")
    for node in ids.values():
        links.add_node(node)
    ends = [ids[node] for edge in network.edges() for node in edge]
    links.add_ends(ends, directed=network.is_directed())
    return links.into_graph(str(network.name or "networkx graph"), direction)


def _from_matrix(matrix: Any, direction: Direction) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, and this is {matrix.shape}")
    links = Links()
    links.add_nodes(np.arange(matrix.shape[0]))
    links.add_pairs(np.column_stack(matrix.nonzero()))
    return links.into_graph("matrix", direction)
