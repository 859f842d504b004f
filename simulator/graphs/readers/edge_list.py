"""Edge lists: SNAP, KONECT, CSV and TSV."""

import re
from itertools import takewhile

from crawler.text import counted
from simulator.graphs.readers.adjacency import read_matrix_table
from simulator.graphs.readers.layout import Layout, find_layout, is_whole_float, pick, shown
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import SEPARATORS, SPACES, Sample, is_whole
from simulator.graphs.readers.text_file import TextFile

_TOTALS = {"total", "totals", "grand total"}


def read_edge_list(file: TextFile, links: Links) -> None:
    """Each row is an arc, unless a KONECT header says that the graph is undirected."""
    sample = Sample(file.head)
    if read_matrix_table(file, sample, links):
        return
    layout = find_layout(sample)
    _refuse_split_brackets(file, layout)
    _refuse_ragged_rows(file, layout)
    splitter = layout.splitter
    konect = re.match(r"\s*%\s*(sym|bip)\b", file.head)
    links.notes += [f"read as an edge list, separated by {SEPARATORS[splitter.separator]}"]

    for line, block in file.blocks():
        if line < layout.first_line:
            *above, block = block.split("\n", layout.first_line - line)
            line += len(above)
        may_total = "total" in block[-1000:].lower()
        if not may_total and (pairs := splitter.number_pairs(block, layout.columns)) is not None:
            links.add_pairs(pairs, directed=not konect)
        else:
            links.add_ends(_ends(file, layout, line, block), directed=not konect)

    if len(links) == 0:
        raise file.error(None, "there are no edges in it")
    links.notes += layout.notes
    if konect and konect[1] == "bip":
        links.separate_sides()
    if splitter.comments:
        links.notes.append(f"skipped {counted(splitter.comments, 'comment line')} among the edges")
    if any(sum(map(bool, fields)) > 2 for _, fields in layout.rows):
        links.notes.append("ignored the other columns")


def _ends(file: TextFile, layout: Layout, first: int, block: str) -> list[str]:
    """The source and target of each row in turn."""
    ends: list[str] = []
    one, other = layout.columns
    width, header = max(layout.columns) + 1, layout.header
    for line, fields in layout.splitter.rows(first, block):
        # Joining files repeats their header.
        if fields == header:
            continue
        if fields[0].lower() in _TOTALS and _is_total(layout, fields):
            layout.notes.append(f"skipped line {line} as a row of totals")
            continue
        if len(fields) >= width and fields[one] and fields[other]:
            ends += fields[one], fields[other]
        elif len(fields) == 1 and len(both := fields[0].split()) == 2 and all(map(is_whole, both)):
            ends += both
        elif any(pick(fields, layout.columns)) or len(fields) < width:
            raise file.error(
                line,
                f"an edge needs two ids, in columns {one + 1} and {other + 1} between "
                f"{SEPARATORS[layout.splitter.separator]}, but the row is {shown(fields)!r}. "
                "Mend or remove it; or, for an adjacency list, give --format adjlist",
            )
    if layout.floats:
        return [str(int(float(node))) if is_whole_float(node) else node for node in ends]
    return ends


def _is_total(layout: Layout, fields: list[str]) -> bool:
    """Whether a row that starts with "Total" is no edge of a company of that name."""
    others = [pick(row, layout.columns) for _, row in layout.rows if row != fields]
    is_numeric = bool(others) and all(is_whole(node) for pair in others for node in pair)
    return is_numeric or not all(pick(fields, layout.columns))


def _refuse_ragged_rows(file: TextFile, layout: Layout) -> None:
    """Adjacency lists, and names with spaces between spaces, would be cut to two words."""
    rows = [
        (line, list(takewhile(lambda field: field[0] not in "{#", filter(None, fields))))
        for line, fields in layout.rows
    ]
    if layout.header is not None or len({len(fields) for _, fields in rows}) < 3:
        return
    ids = {node for _, fields in rows for node in fields[:2]}
    extras = [field for _, fields in rows for field in fields[2:]]
    if all(map(is_whole, ids)):
        is_doubtful = all(map(is_whole, extras))
    else:
        are_ids = 2 * sum(field in ids for field in extras) > len(extras)
        is_doubtful = are_ids or layout.splitter.separator == SPACES
    if is_doubtful:
        line, fields = max(rows, key=lambda row: len(row[1]))
        raise file.error(
            line,
            f"rows differ in length, and this one has {len(fields)} fields. For an adjacency "
            "list, give --format adjlist; for an edge list, quote any id with spaces "
            "in it, or add the header 'source target'",
        )


def _refuse_split_brackets(file: TextFile, layout: Layout) -> None:
    """Rows such as `(1, 2)` would give the ids `(1` and `2)`."""
    sources = [pick(fields, layout.columns)[0] for _, fields in layout.rows]
    if sources and all(re.fullmatch(r"[(\[{][^)\]}]*", source) for source in sources):
        raise file.error(
            layout.rows[0][0],
            f"the id {sources[0][:40]!r} opens a bracket that it does not close. "
            "Remove the brackets, or put quotes round each id",
        )
