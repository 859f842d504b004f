"""A run as tables and as a graph, for other programs."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, NamedTuple, TextIO, get_args

from crawler.errors import InputError
from crawler.estimates.findings import SIDES
from crawler.report import explored, quantity_tables
from crawler.report.frames import data_frame
from crawler.report.graph_xml import Document, gexf, graphml
from crawler.store.record import DISTRIBUTION_COLUMNS, RunRecord, distribution_rows
from crawler.text import spreadsheet_cell, strict_json
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    import networkx
    import pandas

Content = Literal[
    "distribution", "trips", "nodes", "graph", "quantities", "in_degree", "out_degree", "by_degree"
]
Format = Literal["csv", "jsonl", "graphml", "gexf"]
GRAPH_FORMATS = ("graphml", "gexf")

_WITH_USERS_TEXT = ("nodes", "graph", "quantities")
_LINK_COLUMNS = ("source", "target", "source_fetched", "target_fetched", "direction")


class _Table(NamedTuple):
    columns: Sequence[str]
    rows: Iterable[Mapping[str, Any]]


def export(
    result: RunRecord, content: Content, format: Format, file: BinaryIO, *, directed: bool = False
) -> None:
    """Write one table of a run, or its explored graph, in UTF-8. `directed` asks for its arcs."""
    if format in GRAPH_FORMATS and content != "graph":
        raise InputError(f"{format} holds the graph only; write the {content} as csv or jsonl")
    if directed and content != "graph":
        raise InputError(f"--directed is for the graph, and not for the {content}")
    if format in GRAPH_FORMATS:
        lines = (gexf if format == "gexf" else graphml)(_document(result, directed))
        with _as_text(file) as text:
            text.writelines(lines)
        return
    table = _table(result, content, directed)
    with _as_text(file) as text:
        if format == "jsonl":
            text.writelines(strict_json(row) + "\n" for row in table.rows)
        else:
            _write_csv(table, text, has_text=content in _WITH_USERS_TEXT)


def exported_frame(result: RunRecord, content: Content) -> "pandas.DataFrame":
    """One table of a run, with the rows and columns that `export` writes."""
    if content not in get_args(Content):
        choices = ", ".join(get_args(Content))
        raise InputError(f"there is no table {content!r}; choose from {choices}")
    return data_frame(*_table(result, content))


def explored_graph(result: RunRecord, *, directed: bool = False) -> "networkx.Graph":
    """The fetched nodes, the nodes that their lists name, and those links."""
    import networkx

    document = _document(result, directed)
    graph = networkx.DiGraph() if document.directed else networkx.Graph()
    graph.add_nodes_from(
        (row["id"], {name: row[name] for name in document.node_types if row[name] is not None})
        for row in document.nodes
    )
    graph.add_edges_from(document.links)
    return graph


def _document(result: RunRecord, as_arcs: bool) -> Document:
    directed = as_arcs or result.direction == "out"
    is_marked = not directed and result.answers.directions() is not None
    # An undirected graph forgets which end of a link came first, so the link has to say.
    names = ("direction", "seen_from") if is_marked else ()
    links = (
        (near, far, {"direction": way, "seen_from": near} if is_marked and way else {})
        for near, far, way in explored.links(result, as_arcs=as_arcs)
    )
    link_types = dict.fromkeys(names, "string")
    return Document(
        explored.node_types(result), explored.nodes(result), link_types, links, directed
    )


def _table(result: RunRecord, content: Content, as_arcs: bool = False) -> _Table:
    if content == "nodes":
        return _Table(["id", *explored.node_types(result)], explored.nodes(result))
    if content == "graph":
        fetched = result.answers.positions
        rows = (
            dict(zip(_LINK_COLUMNS, (a, b, a in fetched, b in fetched, way), strict=True))
            for a, b, way in explored.links(result, as_arcs=as_arcs)
        )
        return _Table(_LINK_COLUMNS, rows)
    if content == "trips":
        table = _Table(Trip._fields, (trip._asdict() for trip in result.trips))
    elif content == "quantities":
        table = _Table(quantity_tables.QUANTITY_COLUMNS, quantity_tables.quantity_rows(result))
    elif content == "by_degree":
        table = _Table(quantity_tables.CURVE_COLUMNS, quantity_tables.curve_rows(result))
    elif content in SIDES:
        table = _Table(quantity_tables.SIDE_COLUMNS, quantity_tables.side_rows(result, content))
    else:
        table = _Table(DISTRIBUTION_COLUMNS, distribution_rows(result))
    return _Table(["run", *table.columns], ({"run": result.run, **row} for row in table.rows))


@contextmanager
def _as_text(file: BinaryIO) -> Iterator[TextIO]:
    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    yield text
    text.detach()


def _write_csv(table: _Table, text: TextIO, *, has_text: bool) -> None:
    # Quotes keep users' text in one cell where a spreadsheet splits on semicolons.
    plain, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    header = plain if all(map(str.isidentifier, table.columns)) else quoted
    header.writerow(map(spreadsheet_cell, table.columns))
    (quoted if has_text else plain).writerows(
        [spreadsheet_cell(row[name]) for name in table.columns] for row in table.rows
    )
