"""One way in for every graph: files, generators, tables, other libraries' graphs and matrices."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args

from crawler.answer import Direction
from crawler.errors import InputError
from simulator.graphs.generators import generate, is_generator
from simulator.graphs.graph import Graph
from simulator.graphs.readers import objects
from simulator.graphs.readers.detection import check_format, read_text
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.tables import degree_table, sheets
from simulator.graphs.readers.tables.frames import (
    PARQUET_SIGNATURE,
    Frame,
    PandasFrame,
    ParquetFrame,
    read_frame,
)
from simulator.graphs.readers.tables.node_table import with_attributes
from simulator.graphs.readers.tables.options import Columns, TableOptions
from simulator.graphs.readers.text_file import TextFile, open_unpacked, whole_file


def load_graph(
    source: Any,
    *,
    format: str | None = None,
    direction: Direction = "both",
    encoding: str | None = None,
    columns: Columns = None,
    two_mode: bool = False,
    attributes: Any = None,
) -> Graph:
    """The simple graph of a file, a generator text, a DataFrame, a graph or an adjacency matrix.

    Graphs may be networkx's or igraph's, and matrices SciPy's or NumPy's. `format` and `encoding`
    are detected unless given. `columns` names a table's two columns of ids, or numbers them from
    1, and `two_mode` says that they hold different kinds of node. With `direction="out"` a node's
    neighbours are its out-links, and with `"mutual"` those linked both ways. `attributes` is a
    file or a DataFrame with a row for each node. The graph's `notes` say what was assumed and
    dropped.

    >>> load_graph("lattice:rows=2,cols=3")
    <Graph 'lattice:rows=2,cols=3': 6 nodes, 7 edges>
    """
    options = _checked(direction, columns, two_mode)
    with _opened(source, encoding) as (opened, links):
        graph = _graph_of(opened, links, format, direction, options)
    if attributes is None:
        return graph
    with _opened(attributes, encoding, of_nodes=True) as (table, _):
        if not isinstance(table, TextFile | Frame):
            raise InputError(
                f"attributes is the path of a table or a DataFrame, not a {type(table).__name__}"
            )
        return with_attributes(graph, table)


def load_truth(
    source: Any,
    *,
    format: str | None = None,
    encoding: str | None = None,
    direction: Direction = "both",
    columns: Columns = None,
    two_mode: bool = False,
) -> Graph | dict[int, float]:
    """A graph, or the counts or probabilities in a table of degrees.

    A table is told by a header such as `degree,count` or `k,p`, or by `format="degrees"`. One that
    could be either is refused.
    """
    options = _checked(direction, columns, two_mode)
    with _opened(source, encoding) as (opened, links):
        if not isinstance(opened, TextFile | Frame):
            return _graph_of(opened, links, format, direction, options)
        if format.lower() == "degrees" if format else degree_table.has_header(opened, options):
            return degree_table.read_degree_table(opened, options)
        if format or options != TableOptions() or not degree_table.is_possible(opened):
            return _graph_of(opened, links, format, direction, options)
        try:
            graph = _graph_of(opened, links, format, direction, options)
        except InputError as error:
            raise InputError(f"{error}. For a table of degrees, give --format degrees") from None
        degree_table.refuse_if_alike(graph)
        return graph


def _checked(direction: str, columns: Columns, two_mode: bool) -> TableOptions:
    if direction not in get_args(Direction):
        raise InputError(f"direction must be both, mutual or out, not {direction!r}")
    return TableOptions.of(columns, two_mode)


@contextmanager
def _opened(
    source: Any, encoding: str | None, *, of_nodes: bool = False
) -> Iterator[tuple[Any, Links]]:
    """A file as text or as a frame, or else the source as it is; and where its links will go."""
    links = Links()
    try:
        if (path := _path_of(source)) is None:
            # pandas is optional, and whoever has a DataFrame has imported it.
            is_frame = isinstance(source, getattr(sys.modules.get("pandas"), "DataFrame", ()))
            yield PandasFrame(source) if is_frame else source, links
            return
        with open_unpacked(path) as (stream, size):
            if re.match(PARQUET_SIGNATURE, stream.peek(8)):
                with ParquetFrame.opened(path, whole_file(path, stream, size)) as frame:
                    yield frame, links
            elif re.match(sheets.SIGNATURE, stream.peek(8)):
                file, note = sheets.sheet_as_text(path, whole_file(path, stream, size), of_nodes)
                links.notes.append(note)
                yield file, links
            else:
                yield TextFile(path, stream, size, encoding), links
    except MemoryError:
        raise InputError("too large: the graph does not fit in the memory at hand") from None


def _path_of(source: Any) -> str | None:
    if isinstance(source, os.PathLike):
        return os.fsdecode(source)
    if not isinstance(source, str) or (is_generator(source) and not os.path.isfile(source)):
        return None
    if re.match(r"[A-Za-z][\w+]+://", source):
        # The address is not repeated, as it may hold a secret.
        raise InputError("a graph must be a file or a generator here, not a URL: download it first")
    return source


def _graph_of(
    source: Any, links: Links, format: str | None, direction: Direction, options: TableOptions
) -> Graph:
    if isinstance(source, Graph | str):
        options.refuse_for("a generator" if isinstance(source, str) else "a loaded graph")
        return generate(source) if isinstance(source, str) else source
    if isinstance(source, TextFile):
        read_text(source, links, format, options)
        name = source.name
    elif isinstance(source, Frame):
        read_frame(source, links, options, is_matrix=check_format(format, options) == "matrix")
        name = source.name
    elif hasattr(source, "adj") and hasattr(source, "is_directed"):
        options.refuse_for("a networkx graph")
        objects.read_networkx(source, links)
        name = str(source.name or "networkx graph")
    elif hasattr(source, "get_edgelist") and hasattr(source, "vs"):
        options.refuse_for("an igraph graph")
        objects.read_igraph(source, links)
        name = str(("name" in source.attributes() and source["name"]) or "igraph graph")
    elif hasattr(source, "nonzero") and hasattr(source, "shape"):
        TableOptions(options.columns).refuse_for("a matrix")
        objects.read_array(source, links, options.two_mode)
        name = "matrix"
    else:
        raise InputError(
            "a graph is a path, a generator text, a pandas DataFrame, a networkx or igraph graph, "
            f"or an adjacency matrix, not a {type(source).__name__}"
        )
    return links.into_graph(name, direction)
