"""Formats with one row a node: adjacency lists and METIS."""

import re
from array import array
from itertools import islice

import numpy as np

from crawler.text import counted
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import (
    SEPARATORS,
    SPACES,
    Sample,
    Splitter,
    is_comment,
    shown,
)
from simulator.graphs.readers.sizes import declared_size
from simulator.graphs.readers.tables.edge_list import read_edge_list
from simulator.graphs.readers.tables.options import TableOptions
from simulator.graphs.readers.text_file import TextFile
from simulator.graphs.wiring import pack


def read_adjacency_list(file: TextFile, links: Links, options: TableOptions) -> None:
    """Each row is a node and its out-neighbours. `a: b c` and `a -> b, c` are read too."""
    sample = file.sample
    lines = [line for line in sample.lines if line.strip() and not is_comment(line)]
    are_bracketed = all(re.search(r"[\]}],?\s*$", line) for line in lines)
    arrow = re.compile(r"(?m)^([^\n:>#%]+?) *(?::|->)(?=\s|$)")
    has_arrows = bool(lines) and all(map(arrow.match, lines))
    separator = (Sample(arrow.sub("", file.head)) if has_arrows else sample).separator()
    rows = sample.rows(separator)
    are_two_columns = separator != SPACES and max((len(row) for _, row in rows), default=0) == 2
    has_lists = any(re.search("[;|,]", cell) for _, row in rows for cell in row[1:])
    if options.columns or (are_two_columns and has_lists and not has_arrows):
        read_edge_list(file, links, options, has_lists=True)
        return
    header = r"(?i)(node|source|vertex|id|user|name)\W+(neighbou?rs?|targets?|adjacent|friends)\b"
    start = next((line for line, fields in rows[:5] if re.match(header, " ".join(fields))), 0)
    links.notes.append(f"read as an adjacency list, separated by {SEPARATORS[separator]}")
    if start:
        links.notes.append(f"took line {start} as a header")
    elif rows:
        start = rows[0][0] - 1
    splitter = Splitter(separator)
    for first, block in file.blocks():
        text = arrow.sub(rf"\1{separator}", block) if has_arrows else block
        if has_arrows and are_bracketed:
            text = re.sub(r"[\[\]{}]", "", text)
        ends: list[str] = []
        for line, fields in splitter.rows(first, text):
            if line > start:
                node, *neighbors = filter(None, fields)
                links.add_node(node)
                for neighbor in neighbors:
                    ends += node, neighbor
        links.add_ends(ends)
    if options.two_mode:
        links.separate_modes(())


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
