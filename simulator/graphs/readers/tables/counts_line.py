"""A first row such as `4 3`, which may count the nodes and edges below it."""

import numpy as np

from crawler.text import counted
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import Row, is_whole, shown
from simulator.graphs.readers.tables.layout import Layout
from simulator.graphs.readers.text_file import TextFile

_MANY_EDGES = 10
"""From here on, a row is unlikely to hold the number of rows by chance."""


def possible_counts(layout: Layout) -> Row | None:
    """The first row, if it is two or three whole numbers. It is held back until all are read."""
    ends = layout.ends
    if layout.header is not None or not ends.is_guess or ends.columns != (0, 1):
        return None
    line, fields = layout.rows[0]
    is_short = len(layout.rows) > 2 and not any(fields[3:]) and all(map(is_whole, fields[:2]))
    fields = [field for field in fields if field]
    return (line, fields) if is_short and len(fields) > 1 and is_whole(fields[-1]) else None


def settle_counts(file: TextFile, layout: Layout, row: Row, links: Links) -> bool:
    """Given the links below a row, say whether it counts them. If so, add the nodes it counts."""
    line, fields = row
    pairs, numbers = links.pairs(), [int(field) for field in fields]
    rows = len(pairs)
    is_odd = len(fields) not in {sum(map(bool, fields)) for _, fields in layout.rows[1:]}
    is_telling = is_odd or rows >= _MANY_EDGES
    if len(numbers) == 3 and numbers[2] == rows and is_telling:
        if numbers[0] != numbers[1]:
            if (pairs > numbers[:2]).any():
                return False
            cause = "may be the size of a matrix. Give --format mtx, or else --columns 1,2"
            raise file.error(line, f"{shown(fields)!r} {cause}")
        readings = [(numbers[0], numbers[2])]
    elif rows and (len(numbers) == 2 or is_odd):
        readings = [(numbers[0], numbers[1]), (numbers[1], numbers[0])][: 1 + is_telling]
    else:
        return False

    low, high = int(pairs.min()), int(pairs.max())
    doubt = f"{shown(fields)!r} may count the nodes and edges"
    advice = "If so, start the line with #; if it is an edge, give --columns 1,2"
    for nodes, edges in readings:
        # Some files list each edge from both ends.
        if edges != rows and not (2 * edges == rows and edges > high and is_telling):
            continue
        are_numbered = low >= 0 and high <= nodes and (nodes <= 2 * rows or is_telling)
        ids = np.unique(pairs)
        if not are_numbered and len(ids) != nodes:
            continue
        # As an edge it would join two known nodes, add a leaf, or start a falling path.
        is_leaf = len(ids) != nodes and not is_telling
        could_be_edge = nodes in ids or is_leaf or pairs[0].tolist() == [edges, edges - 1]
        if not is_odd and edges in ids and could_be_edge:
            raise file.error(line, f"{doubt}. {advice}")
        links.notes.append(
            f"took line {line} as counts: {counted(nodes, 'node')}, {counted(edges, 'edge')}"
        )
        if are_numbered and nodes <= 100 * rows:
            links.add_nodes(np.arange(nodes) + (low > 0))
        return True
    nodes, edges = readings[0]
    if is_telling and low in (0, 1) and high - low + 1 == nodes and edges > high + 1:
        raise file.error(line, f"{doubt}, but {rows:,} rows follow. It may be cut short. {advice}")
    return False
