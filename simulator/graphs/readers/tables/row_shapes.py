"""Rows that hold more than one link, or ids that a separator has cut in pieces."""

import re
from collections import Counter
from itertools import takewhile

from crawler.errors import InputError
from simulator.graphs.readers.rows import SPACES, is_missing, is_number, is_whole, pick, shown
from simulator.graphs.readers.tables.ends import Ends
from simulator.graphs.readers.tables.layout import Layout
from simulator.graphs.readers.text_file import TextFile

_LIST_MARKS = {";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_BRACKETED = re.compile(r"\[.*\]|\{.*\}|c\(.*\)", re.DOTALL)


def check_shapes(file: TextFile, layout: Layout) -> None:
    """Refuse rows that the first two fields would misrepresent."""
    pairs = [pick(fields, layout.ends.columns) for _, fields in layout.rows]
    for ids in zip(*pairs, strict=True):
        if all(re.fullmatch(r"[(\[{][^)\]}]*", node) for node in ids):
            raise file.error(
                layout.rows[0][0],
                f"the id {ids[0][:40]!r} opens a bracket that it does not close. "
                "Remove the brackets, or put quotes round each id",
            )
    if layout.ends.options.columns:
        return
    if layout.header is None:
        _refuse_ragged_rows(file, layout)
        _refuse_even_lists(file, layout)
    if layout.splitter.separator == SPACES:
        _refuse_split_names(file, layout)


def split_names_error(file: TextFile, line: int, fields: list[str]) -> InputError:
    """The error for a row with more words than an edge has."""
    return file.error(
        line,
        f"the ids seem to hold spaces, which also separate the columns: {' '.join(fields)[:60]!r}. "
        "Separate the columns by tabs or commas, or quote the ids. If two of the words are the "
        "ids, number them, as in --columns 1,2; for an adjacency list, give --format adjlist",
    )


def _bare(fields: list[str]) -> list[str]:
    """The fields before networkx's `{attributes}` or a comment."""
    return list(takewhile(lambda field: field[0] not in "{#", filter(None, fields)))


def _refuse_ragged_rows(file: TextFile, layout: Layout) -> None:
    """Adjacency lists, and names with spaces between spaces, would be cut to two words."""
    rows = [(line, _bare(fields)) for line, fields in layout.rows]
    if len({len(fields) for _, fields in rows}) < 3:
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
            "in it, or give --columns 1,2",
        )


def _refuse_even_lists(file: TextFile, layout: Layout) -> None:
    """The adjacency list of a ring or a lattice has rows of one or two lengths."""
    rows = [_bare(fields) or fields for _, fields in layout.rows]
    lists = {row[0]: row[1:] for row in rows}
    further = [(row[0], node) for row in rows for node in row[2:]]
    if (
        len(rows) == 2
        and len(rows[0]) == len(rows[1]) > 5
        and all(map(is_whole, rows[0] + rows[1]))
    ):
        raise file.error(
            layout.rows[0][0],
            "these two long rows may be all the sources and all the targets. Transpose them, or "
            "give --columns 1,2 if each row is one edge",
        )
    if all(node.endswith(":") for node in lists):
        is_list = True
    elif len(lists) < len(rows) or not further or any(len(set(r)) < len(r) for r in rows):
        is_list = False
    else:
        listed = [(node, other) for node, others in lists.items() for other in others]
        answered = [node in lists[other] for node, other in listed if other in lists]
        are_mirrored = 2 * len(answered) > len(listed) and all(answered)
        are_nodes = all(other in lists for _, other in listed)
        are_weights = len(further) <= len(rows) and all(is_number(other) for _, other in further)
        is_list = are_mirrored or (are_nodes and not are_weights)
    if is_list:
        raise file.error(
            layout.rows[0][0],
            "each row seems to list a node and all its neighbours. Give --format adjlist, "
            "or --columns 1,2 if only the first two fields are an edge",
        )


def _refuse_split_names(file: TextFile, layout: Layout) -> None:
    """`Ann Lee Bo` would be an edge from Ann to Lee."""
    width = len(layout.header or "ab")
    if layout.ends.columns != (0, 1) or (layout.header and width > 2):
        return
    rows = [(line, fields, _bare(fields)) for line, fields in layout.rows]
    ids = [node for _, _, bare in rows for node in bare[:2]]
    wordy = [row for row in rows if len(row[2]) > 2 and _is_word(row[2][2])]
    # networkx writes exactly two ids before the attributes.
    for line, fields, bare in rows:
        if len(bare) > 2 and fields[len(bare) :] and fields[len(bare)].startswith("{"):
            raise split_names_error(file, line, fields)
    if not wordy or all(map(is_number, ids)):
        return
    extras = [word for _, _, bare in wordy for word in bare[2:] if _is_word(word)]
    are_ids = 4 * sum(map(set(ids).__contains__, extras)) > len(extras)
    are_full_names = any(_are_full_names([row[2][at : at + 2] for row in wordy]) for at in (0, 1))
    is_uneven = len({len(bare) for _, _, bare in rows}) > 1
    are_names = is_uneven and any(word[0].isupper() for word in extras)
    has_weights = is_uneven and all(is_number(bare[-1]) for _, _, bare in rows if bare)
    if are_ids or are_full_names or are_names or has_weights:
        raise split_names_error(file, *wordy[0][:2])


def _are_full_names(pairs: list[list[str]]) -> bool:
    """Whether two columns recur together and seldom apart, as first and last names do."""
    firsts, lasts = (set(column) for column in zip(*pairs, strict=True))
    distinct = len(set(map(tuple, pairs)))
    are_capitals = all(word[0].isupper() for word in firsts | lasts)
    is_paired = 1 < distinct <= 1.25 * min(len(firsts), len(lasts)) and firsts.isdisjoint(lasts)
    return are_capitals and is_paired and distinct < len(pairs)


def has_split_name(fields: list[str]) -> bool:
    """Whether a row of three or more words starts with names, the third among them."""
    return not is_number(fields[1]) and fields[2][:1].isupper() and _is_word(fields[2])


def _is_word(field: str) -> bool:
    return field[:1].isalpha() and not is_missing(field)


def list_mark(name: str, ends: Ends, *, is_list: bool = False) -> tuple[str | None, list[str]]:
    """What separates the targets, where one cell lists several as in `a,b;c;d`, and a note."""
    one, other = ends.columns
    sources, targets = (set(ends.top.values(column)) for column in ends.columns)
    mark, is_sure = _list_mark(sources, targets, is_list)
    cells = sorted(cell for cell in targets if mark and mark in cell)
    # Under `source,target`, one such cell is more likely an odd id.
    if len(cells) == 1 and ends.is_named and not is_list and not _BRACKETED.fullmatch(cells[0]):
        return None, [f"took {shown(cells)!r} as one id. If it is a list, give --format adjlist"]
    if mark and is_sure:
        return mark, [f"split the lists in column {other + 1} at {_LIST_MARKS[mark]}"]
    if ends.options.columns is None and mark:
        raise InputError(
            f"{name}: column {other + 1} seems to hold lists, such as {shown(cells[:1])!r}. Give "
            "--format adjlist to split them, or --columns A,B if each cell is one id"
        )
    if ends.is_guess and _list_mark(targets, sources, False)[1]:
        raise InputError(
            f"{name}: column {one + 1} seems to hold lists. Give --columns {other + 1},{one + 1} "
            f"to split them, or --columns {one + 1},{other + 1} if each cell is one id"
        )
    return None, []


def _list_mark(sources: set[str], cells: set[str], is_list: bool) -> tuple[str | None, bool]:
    """A mark that seems to divide cells into ids, and whether that is beyond doubt."""
    are_bracketed = 2 * sum(bool(_BRACKETED.fullmatch(cell)) for cell in cells - sources) > len(
        cells
    )
    for mark in _LIST_MARKS:
        lists = [items for cell in cells if len(items := listed(cell, mark)) > 1]
        if not lists or any(mark in cell for cell in cells & sources):
            continue
        uses = Counter(item for items in lists for item in items)
        known = sum(count for item, count in uses.items() if item in sources or item in cells)
        are_many = len({len(listed(cell, mark)) for cell in cells}) > 1 and max(uses.values()) > 1
        is_rare = mark in ";|" and not any(mark in source for source in sources)
        # A few cells such as "Paris, Texas" are names, even beside Paris and Texas.
        is_in_names = mark == SPACES or (mark == "," and any(", " in cell for cell in cells))
        is_usual = not is_in_names or len(lists) >= max(2, len(cells) / 4)
        are_sources = is_usual and not (is_in_names and any(mark in node for node in sources))
        if (
            (is_list and mark != SPACES)
            or (are_bracketed and mark in ";,")
            or (are_sources and known * (3 if is_rare else 1.25) >= uses.total())
        ):
            return mark, True
        are_numbers = mark == "," and all(map(is_whole, uses)) and max(map(len, lists)) > 2
        if (is_rare and are_many) or are_numbers:
            return mark, False
    return None, False


def listed(cell: str, mark: str) -> list[str]:
    """The ids in a cell, without the brackets and quotes of a list from Python, JSON or R."""
    if _BRACKETED.fullmatch(cell):
        cell = cell.removeprefix("c")[1:-1]
    return [item for part in cell.split(mark) if (item := part.strip().strip("'\""))]
