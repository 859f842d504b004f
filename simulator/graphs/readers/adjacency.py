"""Formats with one row a node: adjacency lists, METIS, and a matrix saved as a table."""

import re
from array import array
from itertools import islice

import numpy as np

from crawler.text import counted
from simulator.graphs.readers.layout import shown
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import (
    SAMPLE_ROWS,
    SEPARATORS,
    Sample,
    Splitter,
    is_comment,
    is_number,
    is_whole,
)
from simulator.graphs.readers.sizes import declared_size, nonzero_places
from simulator.graphs.readers.text_file import TextFile
from simulator.graphs.wiring import pack


def read_adjacency_list(file: TextFile, links: Links) -> None:
    """Each row is a node and its out-neighbours. `a: b c` and `a -> b, c` are read too."""
    sample = Sample(file.head)
    lines = [line for line in sample.lines if line.strip() and not is_comment(line)]
    arrow = re.compile(r"(?m)^([^\n:>#%]+?) *(?::|->)(?=\s|$)")
    has_arrows = bool(lines) and all(map(arrow.match, lines))
    separator = (Sample(arrow.sub("", file.head)) if has_arrows else sample).separator()
    rows = sample.rows(separator)
    header = r"(?i)(node|source|vertex|id)\W+(neighbou?rs?|targets?|adjacent|friends)\b"
    start = next((line for line, fields in rows[:5] if re.match(header, " ".join(fields))), 0)
    links.notes.append(f"read as an adjacency list, separated by {SEPARATORS[separator]}")
    if start:
        links.notes.append(f"took line {start} as a header")
    elif rows:
        start = rows[0][0] - 1
    splitter = Splitter(separator)
    for first, block in file.blocks():
        text = arrow.sub(rf"\1{separator}", block) if has_arrows else block
        ends: list[str] = []
        for line, fields in splitter.rows(first, text):
            if line > start:
                node, *neighbors = filter(None, fields)
                links.add_node(node)
                for neighbor in neighbors:
                    ends += node, neighbor
        links.add_ends(ends)


def read_metis(file: TextFile, links: Links) -> None:
    """A header `nodes edges [flags [weights]]`, then line i lists node i's neighbours."""
    rows = ((line, text.split()) for line, text in file.lines() if not is_comment(text))
    line, header = next((row for row in rows if row[1]), (1, []))
    flags = header[2].zfill(3) if len(header) > 2 else "000"
    if not 2 <= len(header) <= 4 or not re.fullmatch("[01]{3}", flags):
        raise file.error(line, f"expected METIS's 'nodes edges [flags]', not {shown(header)!r}")
    nodes = declared_size(file, line, header[0], "nodes")
    edges = declared_size(file, line, header[1], "edges")
    weights = declared_size(file, line, header[3], "weights") if len(header) > 3 else 1
    listed = slice(int(flags[0]) + int(flags[1]) * weights, None, 1 + int(flags[2]))

    heads, degrees, blank = array("q"), array("q"), None
    for line, fields in islice(rows, nodes):
        try:
            neighbors = list(map(int, fields[listed]))
        except ValueError:
            neighbors = [0]
        if neighbors and not 1 <= min(neighbors) <= max(neighbors) <= nodes:
            raise file.error(line, f"neighbours must be from 1 to {nodes}: {shown(fields)!r}")
        heads.extend(neighbors)
        degrees.append(len(neighbors))
        blank = blank or (None if fields else line)
    hint = f". The empty line {blank} counts as a node without neighbours" if blank else ""
    if surplus := next((line for line, fields in rows if fields), None):
        raise file.error(surplus, f"more rows than the {nodes:,} nodes declared{hint}")
    if len(degrees) < nodes and len(heads) != 2 * edges:
        raise file.error(line, f"it ends after {len(degrees):,} of the {nodes:,} nodes declared")

    pairs = np.column_stack((np.repeat(np.arange(len(degrees)) + 1, degrees), heads))
    up, down = (pairs[order(*pairs.T)] for order in (np.less, np.greater))
    links.notes.append("read as METIS")
    if np.array_equal(np.sort(pack(*up.T)), np.sort(pack(*down.T))):
        pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
    elif blank:
        raise file.error(blank, f"the lists do not mirror each other{hint}")
    else:
        links.notes.append("some edges are listed at one end only")
    if len(pairs) != edges:
        links.notes.append(f"the header declares {counted(edges, 'edge')}")
    links.add_nodes(np.arange(1, nodes + 1))
    links.add_pairs(pairs, directed=False)


def read_matrix_table(file: TextFile, sample: Sample, links: Links) -> bool:
    """Read a table that is an adjacency matrix, with or without names. Say whether it was one."""
    separator = sample.separator()
    rows = sample.rows(separator)
    table = [fields for _, fields in rows]
    if len(table) < 3 or len(table[1]) < 3:
        return False
    width = len(table[1])
    names = table[0][-(width - 1) :]
    first_column = [fields[0] for fields in table[1:]]
    is_square = len(table) == width or min(len(table), width) > SAMPLE_ROWS / 8
    if not is_square or len(table) > width:
        return False
    if has_names := first_column == names[: len(first_column)] and not is_whole(table[0][0]):
        rows = rows[1:]
    elif _is_bare_matrix(table[:-1] if len(table) < width else table, width):
        names = [str(index) for index in range(width)]
    else:
        return False

    links.notes.append("read as an adjacency matrix")
    codes = np.array([links.code(name) for name in names])
    splitter, done = Splitter(separator), 0
    for first, block in file.blocks():
        for line, fields in splitter.rows(first, block):
            if line < rows[0][0]:
                continue
            if len(fields) != width or done == len(names):
                raise file.error(line, f"this row does not fit a matrix of {len(names)} nodes")
            heads = codes[nonzero_places(file, line, fields[has_names:])]
            links.add_pairs(np.column_stack((np.full(len(heads), codes[done]), heads)))
            done += 1
    if done < len(names):
        raise file.error(None, f"the matrix ends after {done} of its {len(names)} rows")
    links.add_nodes(codes)
    return True


def _is_bare_matrix(table: list[list[str]], width: int) -> bool:
    values = {field for fields in table for field in fields}
    if any(len(fields) != width for fields in table) or not all(map(is_number, values)):
        return False
    diagonal = "".join(fields[index] for index, fields in enumerate(table))
    return values <= {"0", "1"} or (width > 3 and not diagonal.strip("0.,e+"))
