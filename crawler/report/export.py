"""A run as tables and as a graph, for other programs."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

import numpy as np

from crawler.errors import InputError
from crawler.report.frames import data_frame
from crawler.report.graph_xml import gexf, graphml
from crawler.store.record import DISTRIBUTION_COLUMNS, RunRecord, distribution_rows
from crawler.text import spreadsheet_cell, strict_json
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    import networkx
    import pandas

Content = Literal["distribution", "trips", "nodes", "graph"]
Format = Literal["csv", "jsonl", "graphml", "gexf"]
GRAPH_FORMATS = ("graphml", "gexf")

_NODE_TYPES = {
    "fetched": "boolean",
    "brought_home": "boolean",
    "home": "boolean",
    "status": "string",
    "degree": "long",
    "label": "string",
}
_COLUMNS = {
    "distribution": ["run", *DISTRIBUTION_COLUMNS],
    "trips": ["run", *Trip._fields],
    "nodes": ["id", *_NODE_TYPES],
    "graph": ["source", "target", "source_fetched", "target_fetched"],
}
_ONLY_SEEN = {
    "fetched": False,
    "brought_home": False,
    "home": False,
    "status": "seen",
    "degree": None,
    "label": None,
}


def export(result: RunRecord, content: Content, format: Format, file: BinaryIO) -> None:
    """Write one table of a run, or its explored graph, in UTF-8."""
    if format in GRAPH_FORMATS and content != "graph":
        raise InputError(f"{format} holds the graph only; write the {content} as csv or jsonl")
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    rows = _rows(result, content)
    if format in GRAPH_FORMATS:
        document = gexf if format == "gexf" else graphml
        directed = result.direction == "out"
        text.writelines(document(_NODE_TYPES, _nodes(result), _links(result), directed=directed))
    elif format == "jsonl":
        text.writelines(strict_json(row) + "\n" for row in rows)
    else:
        csv.writer(text).writerow(_COLUMNS[content])
        # Quotes keep an id in one cell where a spreadsheet splits on semicolons.
        has_ids = content in ("nodes", "graph")
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if has_ids else csv.QUOTE_MINIMAL)
        writer.writerows(
            [spreadsheet_cell(row[name]) for name in _COLUMNS[content]] for row in rows
        )
    text.detach()


def exported_frame(result: RunRecord, content: Content) -> "pandas.DataFrame":
    """One table of a run, with the rows and columns that `export` writes."""
    if content not in _COLUMNS:
        raise InputError(f"there is no table {content!r}; choose from {', '.join(_COLUMNS)}")
    return data_frame(_COLUMNS[content], _rows(result, content))


def explored_graph(result: RunRecord) -> "networkx.Graph":
    """The fetched nodes, the nodes that their lists name, and those links."""
    import networkx

    graph = networkx.DiGraph() if result.direction == "out" else networkx.Graph()
    for row in _nodes(result):
        node = row.pop("id")
        graph.add_node(node, **{name: value for name, value in row.items() if value is not None})
    graph.add_edges_from(_links(result))
    return graph


def _rows(result: RunRecord, content: Content) -> Iterable[dict[str, Any]]:
    if content == "distribution":
        return ({"run": result.run} | row for row in distribution_rows(result))
    if content == "trips":
        return ({"run": result.run} | trip._asdict() for trip in result.trips)
    if content == "nodes":
        return _nodes(result)
    fetched = result.answers.positions
    return (
        {"source": a, "target": b, "source_fetched": True, "target_fetched": b in fetched}
        for a, b in _links(result)
    )


def _nodes(result: RunRecord) -> Iterator[dict[str, Any]]:
    graph = result.answers
    for node, facts, degree in zip(graph, graph.facts, graph.degrees, strict=True):
        yield {
            "id": node,
            "fetched": True,
            "brought_home": node in result.brought_home,
            "home": node in result.homes,
            "status": facts.status,
            "degree": degree if facts.readable else None,
            "label": facts.label,
        }
    for node in graph.ids:
        if node not in graph.positions:
            yield {"id": node, **_ONLY_SEEN}


def _links(result: RunRecord) -> Iterator[tuple[str, str]]:
    """Each edge once, from a fetched end."""
    graph = result.answers
    kept = np.ones(len(graph.links), bool)
    if result.direction != "out":
        inner = graph.inner_links()
        kept[inner.link[inner.returned & (inner.head < inner.tail)]] = False
    for position, (node, span) in enumerate(zip(graph, pairwise(graph.starts), strict=True)):
        for number in graph.links_of(position)[kept[slice(*span)]].tolist():
            yield node, graph.ids[number]
