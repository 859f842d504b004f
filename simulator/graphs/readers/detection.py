"""Telling a file's format from its content, then from its name."""

import re
from collections.abc import Callable

from crawler.errors import InputError
from simulator.graphs.readers.adjacency import read_adjacency_list, read_metis
from simulator.graphs.readers.edge_list import read_edge_list
from simulator.graphs.readers.gml import read_gml
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.markup import read_markup
from simulator.graphs.readers.matrix_market import BANNER, read_matrix_market
from simulator.graphs.readers.pajek import read_pajek
from simulator.graphs.readers.rows import is_comment, is_whole
from simulator.graphs.readers.text_file import TextFile

Reader = Callable[[TextFile, Links], None]

READERS: dict[str, Reader] = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "snap", "konect"), read_edge_list),
    "adjlist": read_adjacency_list,
    "gml": read_gml,
    "graphml": read_markup,
    "gexf": read_markup,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "metis": read_metis,
}

_SIGNATURES = {
    r"(?m)(?:^|>)[ \t]*<(?:\w+:)?(?:graphml|gexf)(?:\s+[\w:]+\s*=|>\s*<)|<!ENTITY\s": read_markup,
    BANNER.pattern: read_matrix_market,
    r"(?im)^[ \t]*\*[ \t]?(?:vertices|nodes)(?:[ \t]+[-\d]|[ \t]*$)": read_pajek,
    r'(?im)(?:^|["\d] )[ \t]*graph\s*\[\s': read_gml,
}
_BY_SUFFIX = {
    "adjlist": read_adjacency_list,
    "adj": read_adjacency_list,
    "gml": read_gml,
    "graphml": read_markup,
    "gexf": read_markup,
    "metis": read_metis,
}
# Read as edge lists, these would give a wrong graph and no error.
_OTHER_FORMATS = {
    r"(?i)\A\s*<(?:!doctype html|html[\s>])": "a web page (the download may have failed)",
    r"\A\s*<\?xml": "XML, but neither GraphML nor GEXF",
    r'\A\s*(?:\{\s*["}]|\[\s*[\[{"])': "JSON",
    r'(?im)^\s?(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"\n]*"))?\s*\{': "Graphviz DOT",
    r"(?m)^p (?:edge|col|sp|max|min|tw)\s+\d+\s+\d+": "DIMACS",
    r"(?i)\A\s*dl[\s,]+n\s*=": "UCINET DL",
    r"(?i)\A\s*nodedef>": "GDF",
    r"(?i)\A\s*\*node data": "VNA",
    r"\A\s*\(tlp ": "Tulip",
    r"(?m)^LEDA\.GRAPH$": "LEDA",
    r"\Aversion https://git-lfs": "a Git LFS pointer (git lfs pull fetches the file)",
}
_OTHER_SUFFIXES = {"sif": "SIF", "lgl": "LGL", "tgf": "TGF", "nt": "RDF", "ttl": "RDF"}


def reader_named(format: str) -> Reader:
    """The reader of a format that the user named."""
    if format.lower() not in READERS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    return READERS[format.lower()]


def detect(file: TextFile) -> Reader:
    """The reader for a file."""
    if not file.head.strip():
        raise file.error(None, "it is empty")
    start = file.head[:65536]
    found = [
        (m.start(), read) for sign, read in _SIGNATURES.items() if (m := re.search(sign, start))
    ]
    if found:
        return min(found, key=lambda match: match[0])[1]
    suffix = re.sub(r"(\.(gz|bz2|xz|zip|txt))+$", "", file.name.lower()).rpartition(".")[2]
    others = [name for sign, name in _OTHER_FORMATS.items() if re.search(sign, start)]
    if other := others[0] if others else _OTHER_SUFFIXES.get(suffix):
        raise file.error(
            None,
            f"this looks like {other}, which is not read. The formats are edge and adjacency "
            "lists, GML, GraphML, GEXF, Pajek, MatrixMarket and METIS",
        )
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    rows = [line.split() for line in start.split("\n") if not is_comment(line)]
    header, *body = [row for row in rows if row] or [[]]
    if 2 <= len(header) <= 4 and all(map(is_whole, header)):
        if suffix == "mtx" and len(header) == 3 and header[0] == header[1]:
            return read_matrix_market
        if _is_metis(header, body, suffix):
            return read_metis
    return read_edge_list


def _is_metis(header: list[str], body: list[list[str]], suffix: str) -> bool:
    nodes, edges = int(header[0]), int(header[1])
    widths = {len(row) for row in body[:-1] or body}
    adds_up = len(body) <= nodes and sum(map(len, body)) == 2 * edges
    if suffix != "graph":
        return adds_up and len(widths) > 1 and len(body) == nodes
    # Edge lists are named .graph too. Their rows are all as long as the first.
    is_weighted = len(header) > 2 and len(body) == nodes
    return widths != {len(header)} or adds_up or is_weighted or nodes == edges > 1
