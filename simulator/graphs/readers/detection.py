"""Telling a file's format from its content, then from its name."""

import re
from collections.abc import Callable

from crawler.errors import InputError
from simulator.graphs.readers import ucinet
from simulator.graphs.readers.adjacency import read_adjacency_list, read_metis
from simulator.graphs.readers.dot import read_dot
from simulator.graphs.readers.gml import read_gml
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.markup import read_markup
from simulator.graphs.readers.matrix_market import BANNER, read_matrix_market
from simulator.graphs.readers.node_link import read_node_link
from simulator.graphs.readers.pajek import read_pajek
from simulator.graphs.readers.rows import is_comment, is_whole
from simulator.graphs.readers.tables.edge_list import read_matrix_table, read_table
from simulator.graphs.readers.tables.options import TableOptions
from simulator.graphs.readers.text_file import TextFile

_TABLE_READERS: dict[str, Callable[[TextFile, Links, TableOptions], None]] = {
    **dict.fromkeys(("edgelist", "csv", "tsv", "snap", "konect"), read_table),
    # These are told by their first bytes, whatever the user says.
    **dict.fromkeys(("excel", "xlsx", "parquet"), read_table),
    "matrix": read_matrix_table,
    "adjlist": read_adjacency_list,
}
_READERS: dict[str, Callable[[TextFile, Links], None]] = {
    "gml": read_gml,
    "graphml": read_markup,
    "gexf": read_markup,
    "pajek": read_pajek,
    "mtx": read_matrix_market,
    "metis": read_metis,
    "json": read_node_link,
    "dot": read_dot,
    "dl": ucinet.read_dl,
}
_DECLARING_ARCS = ("gml", "graphml", "gexf", "pajek", "dot")

_DOT_COMMENTS = r"(?:\s|//[^\n]*+|#[^\n]*+|/\*(?s:.*?)\*/)*+"
_SIGNATURES = {
    r'\A\s*(?:\{\s*["}]|\[\s*[\[{"])': "json",
    rf'(?i)\A{_DOT_COMMENTS}(?:strict\s+)?(?:di)?graph\b{_DOT_COMMENTS}(?:[\w.]+|"[^\n]*?")?'
    rf"{_DOT_COMMENTS}\{{(?![}}'])": "dot",
    ucinet.SIGNATURE: "dl",
    r"(?m)(?:^|>)[ \t]*<(?:\w+:)?(?:graphml|gexf)(?:\s+[\w:]+\s*=|>\s*<)|<!ENTITY\s": "graphml",
    BANNER.pattern: "mtx",
    r"(?im)^[ \t]*\*[ \t]?(?:vertices|nodes)(?:[ \t]+[-\d]|[ \t]*$)": "pajek",
    r'(?im)(?:^|["\d] )[ \t]*graph\s*\[\s': "gml",
    r'(?im)^\s?(?:strict\s+)?(?:di)?graph(?:\s+(?:\w+|"[^"\n]*"))?\s*\{(?![}\'])': "dot",
}
_BY_SUFFIX = {name: name for name in ("adjlist", "gml", "graphml", "gexf", "metis")}
_BY_SUFFIX["adj"] = "adjlist"
# Read as edge lists, these would give a wrong graph and no error.
_OTHER_FORMATS = {
    r"(?i)\A\s*<(?:!doctype html|html[\s>])": "a web page (the download may have failed)",
    r"\A\s*<\?xml": "XML, but neither GraphML nor GEXF",
    r"(?m)^p (?:edge|col|sp|max|min|tw)\s+\d+\s+\d+": "DIMACS",
    r"(?i)\A\s*nodedef>": "GDF",
    r"(?i)\A\s*\*node data": "VNA",
    r"\A\s*\(tlp ": "Tulip",
    r"(?m)^LEDA\.GRAPH$": "LEDA",
    r"\Aversion https://git-lfs": "a Git LFS pointer (git lfs pull fetches the file)",
}
_OTHER_SUFFIXES = {"sif": "SIF", "lgl": "LGL", "tgf": "TGF", "nt": "RDF", "ttl": "RDF"}


def check_format(format: str | None, options: TableOptions) -> str | None:
    """The format that the user named, if any."""
    known = [*_TABLE_READERS, *_READERS]
    if format and format.lower() not in known:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(known)}")
    if format and format.lower() == "matrix" and options.columns:
        raise InputError("--columns is for edge lists, and does not apply to a matrix")
    return format.lower() if format else None


def read_text(file: TextFile, links: Links, format: str | None, options: TableOptions) -> None:
    """Read a file in the format given, or else in the one that it seems to have."""
    format = check_format(format, options) or ("tsv" if file.separator else _detect(file))
    if format in _TABLE_READERS:
        _TABLE_READERS[format](file, links, options)
    elif format == "mtx" and not options.columns:
        read_matrix_market(file, links, two_mode=options.two_mode)
    else:
        options.refuse_for(f"{file.name}, whose own format says what its links are")
        links.is_directed = True if format in _DECLARING_ARCS else None
        _READERS[format](file, links)
        links.node_data.drop_layout()
    if file.decoder.note:
        links.notes.append(file.decoder.note)


def _detect(file: TextFile) -> str:
    if not file.head.strip():
        raise file.error(None, "it is empty")
    start = file.head[:65536]
    found = [
        (m.start(), name) for sign, name in _SIGNATURES.items() if (m := re.search(sign, start))
    ]
    if found:
        return min(found, key=lambda match: match[0])[1]
    suffix = re.sub(r"(\.(gz|bz2|xz|zip|txt))+$", "", file.name.lower()).rpartition(".")[2]
    others = [name for sign, name in _OTHER_FORMATS.items() if re.search(sign, start)]
    if other := others[0] if others else _OTHER_SUFFIXES.get(suffix):
        raise file.error(
            None,
            f"this looks like {other}, which is not read. The formats are edge and adjacency "
            "lists, matrices, Excel, Parquet, GML, GraphML, GEXF, Pajek, MatrixMarket, METIS, "
            "node-link JSON, DOT and UCINET DL",
        )
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    rows = [line.split() for line in start.split("\n") if not is_comment(line)]
    header, *body = [row for row in rows if row] or [[]]
    if 2 <= len(header) <= 4 and all(map(is_whole, header)):
        if suffix == "mtx" and len(header) == 3 and header[0] == header[1]:
            return "mtx"
        if _is_metis(header, body, suffix):
            return "metis"
    return "edgelist"


def _is_metis(header: list[str], body: list[list[str]], suffix: str) -> bool:
    nodes, edges = int(header[0]), int(header[1])
    widths = {len(row) for row in body[:-1] or body}
    adds_up = len(body) <= nodes and sum(map(len, body)) == 2 * edges
    if suffix != "graph":
        return adds_up and len(widths) > 1 and len(body) == nodes
    # Edge lists are named .graph too. Their rows are all as long as the first.
    is_weighted = len(header) > 2 and len(body) == nodes
    return widths != {len(header)} or adds_up or is_weighted or nodes == edges > 1
