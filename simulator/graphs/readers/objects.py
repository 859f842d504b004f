"""Graphs that other libraries hold in memory: networkx, igraph, SciPy and NumPy."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from crawler.errors import InputError
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.tables.matrix import add_matrix


def read_networkx(network: Any, links: Links) -> None:
    """A node's `label` or `name` is its label."""
    labels = (data.get("label", data.get("name")) for _, data in network.nodes(data=True))
    ids = dict(zip(network, _add_nodes(network, labels, links), strict=True))
    for node, data in network.nodes(data=True):
        links.node_data.add(ids[node], data)
    links.is_directed = network.is_directed()
    ends = [ids[node] for edge in network.edges() for node in edge]
    links.add_ends(ends, directed=network.is_directed())


def read_igraph(network: Any, links: Links) -> None:
    """Vertices go by `name` if each has its own, and else by their index."""
    known = {key: network.vs[key] for key in network.vs.attributes()}
    names = known.get("name") or known.get("_nx_name") or [None] * network.vcount()
    are_ids = None not in names and "" not in names and len(set(map(_id, names))) == len(names)
    if any(names) and not are_ids:
        links.notes.append("nodes go by index, as their names are missing or repeated")
    labels = known.get("label") or ([None] * len(names) if are_ids else names)
    ids = _add_nodes(names if are_ids else range(len(names)), labels, links)
    known.pop("_nx_name", None)
    for node, *values in zip(ids, *known.values(), strict=True):
        links.node_data.add(node, dict(zip(known, values, strict=True)))
    links.is_directed = network.is_directed()
    codes = np.array(list(map(links.code, ids)), np.int64)
    pairs = np.array(network.get_edgelist(), np.int64).reshape(-1, 2)
    links.add_pairs(codes[pairs], directed=network.is_directed())


def read_array(matrix: Any, links: Links, two_mode: bool) -> None:
    """Each entry of a sparse or dense matrix that is not 0 is an arc."""
    shape = matrix.shape
    if len(shape) != 2 or (shape[0] != shape[1] and not two_mode) or (two_mode and 0 in shape):
        raise InputError(
            f"an adjacency matrix must be square, and this is {shape}. For two kinds of node, "
            "give two_mode=True; for a row for each edge, give a DataFrame"
        )
    if two_mode:
        add_matrix("matrix", matrix.nonzero(), shape[0], shape[1], True, links)
    else:
        links.add_nodes(np.arange(shape[0]))
        links.add_pairs(np.column_stack(matrix.nonzero()))


def _id(node: Any) -> str:
    return str(int(node) if isinstance(node, float) and node.is_integer() else node)


def _add_nodes(nodes: Iterable[Any], labels: Iterable[Any], links: Links) -> list[str]:
    ids = list(map(_id, nodes))
    if (merged := len(ids) - len(set(ids))) > 0:
        links.notes.append(f"ids are text, so {merged:,} nodes merged with one of the same name")
    for node, label in zip(ids, labels, strict=True):
        links.add_node(node, label if isinstance(label, str) else None)
    return ids
