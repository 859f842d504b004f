"""Edge lists (SNAP, KONECT, CSV, TSV and sheets), and the tables that prove to be matrices."""

import re
from dataclasses import replace

from crawler.errors import InputError
from crawler.text import counted
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import (
    SEPARATORS,
    SPACES,
    Splitter,
    is_whole,
    is_whole_float,
    pick,
    shown,
)
from simulator.graphs.readers.tables import doubts, row_shapes
from simulator.graphs.readers.tables.counts_line import possible_counts, settle_counts
from simulator.graphs.readers.tables.layout import Layout, find_layout
from simulator.graphs.readers.tables.matrix import read_matrix
from simulator.graphs.readers.tables.matrix_layout import find_matrix
from simulator.graphs.readers.tables.options import TableOptions
from simulator.graphs.readers.text_file import TextFile

_TOTALS = {"total", "totals", "grand total"}


def read_table(file: TextFile, links: Links, options: TableOptions) -> None:
    """Read a matrix if the table is one, and else an edge list."""
    if options.columns or not _read_if_matrix(file, links, options, is_told=False):
        read_edge_list(file, links, options)


def read_matrix_table(file: TextFile, links: Links, options: TableOptions) -> None:
    """Read a table that the user calls a matrix."""
    if not _read_if_matrix(file, links, options, is_told=True):
        raise file.error(None, "there are no rows in it")


def _read_if_matrix(file: TextFile, links: Links, options: TableOptions, *, is_told: bool) -> bool:
    splitter = Splitter(file.sample.separator())
    top = file.sample.rows(splitter.separator)
    layout = find_matrix(file.name, top, is_told=is_told, two_mode=options.two_mode)
    if layout is not None:
        rows = (row for first, block in file.blocks() for row in splitter.rows(first, block))
        read_matrix(file.name, rows, layout, options.two_mode, links)
    return layout is not None


def read_edge_list(
    file: TextFile, links: Links, options: TableOptions, *, has_lists: bool = False
) -> None:
    """Each row is an arc, unless a KONECT header says that the graph is undirected."""
    konect = re.match(r"\s*%\s*(sym|bip)\b", file.head)
    layout = find_layout(file, options)
    ends, splitter = layout.ends, layout.splitter
    links.is_directed = _says_directed(file, layout)
    if konect:
        ends = layout.ends = replace(ends, is_named=True)
    if not has_lists:
        row_shapes.check_shapes(file, layout)
    mark, notes = row_shapes.list_mark(file.name, ends, is_list=has_lists)
    if mark is None:
        doubts.check_top(file.name, ends)
    between = "" if file.separator else f", separated by {SEPARATORS[splitter.separator]}"
    links.notes.append(f"read as an edge list{between}")
    counts = possible_counts(layout)
    start = counts[0] + 1 if counts else layout.first_line

    for line, block in file.blocks():
        if line < start:
            *above, block = block.split("\n", start - line)
            line += len(above)
        may_total = "total" in block[-1000:].lower()
        if not may_total and (pairs := splitter.number_pairs(block, ends.columns)) is not None:
            links.add_pairs(pairs, directed=not konect)
        elif mark is not None:
            _add_lists(file, layout, mark, (line, block), links)
        else:
            links.add_ends(_ends(file, layout, line, block), directed=not konect)

    links.notes += layout.notes + notes
    if counts and not settle_counts(file, layout, counts, links):
        links.add_ends(counts[1][:2])
    if len(links) == 0:
        raise file.error(None, "there are no edges in it")
    if konect and konect[1] == "bip":
        links.separate_sides()
    else:
        doubts.check_whole(file.name, ends, links)
    if splitter.comments:
        links.notes.append(f"skipped {counted(splitter.comments, 'comment line')} among the edges")
    if any(sum(map(bool, fields)) > 2 for _, fields in layout.rows):
        links.notes.append("ignored the other columns")


def _says_directed(file: TextFile, layout: Layout) -> bool | None:
    """What a header of SNAP or KONECT says, or the column Type that Gephi writes."""
    if said := re.search(r"(?im)^[#%]\s*(?:(un)?directed graph|asym)\b", file.head[:2000]):
        return not said[1]
    titles = [title.lower() for title in layout.header or ()]
    if "type" not in titles:
        return None
    column = titles.index("type")
    kinds = {"".join(fields[column : column + 1]).lower() for _, fields in layout.rows} - {"type"}
    return "directed" in kinds if kinds in ({"directed"}, {"undirected"}) else None


def _ends(file: TextFile, layout: Layout, first: int, block: str) -> list[str]:
    """The source and target of each row in turn."""
    ends: list[str] = []
    one, other = columns = layout.ends.columns
    width, header = max(columns) + 1, layout.header
    # Where the first rows were two words each, a third word may be half of a name.
    are_two_words = (
        layout.splitter.separator == SPACES
        and layout.ends.options.columns is None
        and all(len(fields) == 2 for _, fields in layout.rows)
    )
    for line, fields in layout.splitter.rows(first, block):
        # Joining files repeats their header.
        if fields == header:
            continue
        if fields[0].lower() in _TOTALS and _is_total(layout, fields):
            layout.notes.append(f"skipped line {line} as a row of totals")
            continue
        if are_two_words and len(fields) > 2 and row_shapes.has_split_name(fields):
            raise row_shapes.split_names_error(file, line, fields)
        if len(fields) >= width and fields[one] and fields[other]:
            ends += fields[one], fields[other]
        elif len(fields) == 1 and len(both := fields[0].split()) == 2 and all(map(is_whole, both)):
            ends += both
        elif any(pick(fields, columns)) or len(fields) < width:
            raise _lost_end(file, layout, line, fields)
    if layout.floats:
        return [str(int(float(node))) if is_whole_float(node) else node for node in ends]
    return ends


def _add_lists(
    file: TextFile, layout: Layout, mark: str, block: tuple[int, str], links: Links
) -> None:
    for line, fields in layout.splitter.rows(*block):
        node, cell = pick(fields, layout.ends.columns)
        if cell and not node:
            raise _lost_end(file, layout, line, fields)
        if node and fields != layout.header:
            links.add_list(node, row_shapes.listed(cell, mark))


def _lost_end(file: TextFile, layout: Layout, line: int, fields: list[str]) -> InputError:
    one, other = layout.ends.columns
    between = "" if file.separator else f" between {SEPARATORS[layout.splitter.separator]}"
    return file.error(
        line,
        f"an edge needs two ids, in columns {one + 1} and {other + 1}{between}, but the row is "
        f"{shown(fields)!r}. Mend or remove it; or, for an adjacency list, give --format adjlist",
    )


def _is_total(layout: Layout, fields: list[str]) -> bool:
    """Whether a row that starts with "Total" is no edge of a company of that name."""
    columns = layout.ends.columns
    others = [pick(row, columns) for _, row in layout.rows if row != fields]
    is_numeric = bool(others) and all(is_whole(node) for pair in others for node in pair)
    return is_numeric or not all(pick(fields, columns))
