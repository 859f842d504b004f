"""A run as tables and as a graph, for other programs."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO, Literal

from crawler.errors import InputError
from crawler.report.result import DISTRIBUTION_COLUMNS, CrawlResult, distribution_rows
from crawler.text import spreadsheet_cell, strict_json
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    import networkx

Content = Literal["distribution", "trips", "nodes", "graph"]
Format = Literal["csv", "jsonl", "graphml", "gexf"]
GRAPH_FORMATS = ("graphml", "gexf")

_COLUMNS = {
    "distribution": ["run", *DISTRIBUTION_COLUMNS],
    "trips": ["run", *Trip._fields],
    "nodes": ["id", "fetched", "brought_home", "home", "status", "degree", "label"],
    "graph": ["source", "target", "source_fetched", "target_fetched"],
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def export(result: CrawlResult, content: Content, format: Format, file: BinaryIO) -> None:
    """Write one table of a run, or its explored graph, in UTF-8."""
    if format in GRAPH_FORMATS:
        if content != "graph":
            raise InputError(f"{format} holds the graph only; write the {content} as csv or jsonl")
        _write_xml(result, format, file)
        return
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    rows = _rows(result, content)
    if format == "jsonl":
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


def explored_graph(result: CrawlResult) -> "networkx.Graph":
    """The fetched nodes, the nodes that their lists name, and those links."""
    import networkx

    graph = networkx.DiGraph() if result.direction == "out" else networkx.Graph()
    for row in _nodes(result):
        node = row.pop("id")
        graph.add_node(node, **{name: value for name, value in row.items() if value is not None})
    graph.add_edges_from(_links(result))
    return graph


def _rows(result: CrawlResult, content: Content) -> Iterable[dict[str, Any]]:
    if content == "distribution":
        return ({"run": result.run} | row for row in distribution_rows(result))
    if content == "trips":
        return ({"run": result.run} | trip._asdict() for trip in result.trips)
    if content == "nodes":
        return _nodes(result)
    return (
        {"source": a, "target": b, "source_fetched": True, "target_fetched": b in result.answers}
        for a, b in _links(result)
    )


def _nodes(result: CrawlResult) -> Iterator[dict[str, Any]]:
    answers = result.answers
    listed = (neighbor for answer in answers.values() for neighbor in answer.neighbors)
    for node in dict.fromkeys(answers) | dict.fromkeys(listed):
        answer = answers.get(node)
        yield {
            "id": node,
            "fetched": answer is not None,
            "brought_home": node in result.brought_home,
            "home": node == result.home,
            "status": answer.status if answer else "seen",
            "degree": answer.degree if answer and answer.readable else None,
            "label": answer and answer.label,
        }


def _links(result: CrawlResult) -> Iterator[tuple[str, str]]:
    """Each edge once, from a fetched end."""
    done = set()
    for node, answer in result.answers.items():
        for neighbor in answer.neighbors:
            if not (neighbor in done and result.answers[neighbor].lists(node)):
                yield node, neighbor
        if result.direction != "out":
            done.add(node)


def _write_xml(result: CrawlResult, format: Format, file: BinaryIO) -> None:
    import networkx

    def legal(text: str) -> str:
        return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)

    graph = networkx.relabel_nodes(explored_graph(result), legal)
    for node, attributes in graph.nodes(data=True):
        attributes["label"] = legal(attributes.get("label", node))
    (networkx.write_gexf if format == "gexf" else networkx.write_graphml)(graph, file)
