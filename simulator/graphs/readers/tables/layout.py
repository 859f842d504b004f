"""Finding an edge list's title, header and columns from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, field

from simulator.graphs.readers.rows import (
    Row,
    Sample,
    Splitter,
    is_moment,
    is_number,
    is_whole,
    is_whole_float,
    pick,
    shown,
)
from simulator.graphs.readers.tables.column_names import (
    COLUMN_NAME,
    is_known,
    lettered_ends,
    named_ends,
    numbered_ends,
    plain_name,
)
from simulator.graphs.readers.tables.ends import Ends, Top, choose_ends
from simulator.graphs.readers.tables.options import TableOptions
from simulator.graphs.readers.text_file import TextFile

_TOP_ROWS = 30
"""How far down a header may stand."""

_MISSING = re.compile(r"(?i)|n/?a|nan|null|none|[-+]?inf(inity)?|[-?]|#.*")


@dataclass
class Layout:
    """Where an edge list keeps its edges."""

    splitter: Splitter
    first_line: int
    header: list[str] | None
    rows: list[Row]
    """The first rows of edges."""
    ends: Ends
    floats: bool = False
    """Whether whole numbers are written like 12.0."""
    notes: list[str] = field(default_factory=list)


def find_layout(file: TextFile, options: TableOptions) -> Layout:
    """The likeliest layout, with notes on what it assumes."""
    sample = file.sample
    separator = file.separator or _named_separator(sample, options) or sample.separator()
    tags = rf"#\w[^{re.escape(separator)}\s]*\s*{re.escape(separator)}\s*#\w"
    hashtags = any(re.match(tags, line) for line in sample.lines)
    rows = sample.rows(separator, hashtags=hashtags)
    start, header = _find_header(rows, options) if rows else (0, None)
    if not (data := rows[start:]):
        raise file.error(None, "there are no edges in it")
    top = Top(
        header or _commented_header(sample, separator, data[0], options),
        [fields for _, fields in data if fields != header] or [data[0][1]],
    )
    ends = choose_ends(file.name, top, options)
    layout = Layout(Splitter(separator, hashtags), data[0][0], header, data, ends)
    if titles := rows[: start - (header is not None)]:
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        layout.notes.append(f"skipped line {titles[0][0]} ({shown(titles[0][1])}){more} as a title")
    if header is not None:
        layout.first_line = rows[start - 1][0] + 1
        layout.notes.append(f"took line {rows[start - 1][0]} as a header ({shown(header)})")
    layout.notes += ends.notes

    pairs = [pick(fields, ends.columns) for _, fields in data]
    ids = [node for pair in pairs for node in pair]
    if len(pairs) > 2 and all(is_whole(node) or is_whole_float(node) for node in ids):
        layout.floats = any(all(map(is_whole_float, column)) for column in zip(*pairs, strict=True))
    if layout.floats:
        layout.notes.append("read ids such as 12.0 as whole numbers")
    has_names = not all(map(is_number, filter(None, ids)))
    if any(re.match(r"#\w", node) for node in ids) or (has_names and header):
        layout.splitter.hashtags = True
    is_apart = len(data) > 1 and not set(pairs[0]) & set(ids[2:])
    if header is None and is_apart and not any(map(is_number, pairs[0])):
        layout.notes.append(
            f"took line {data[0][0]} ({shown(data[0][1])}) as an edge. "
            "If it is a header or a title, start it with #"
        )
    return layout


def _named_separator(sample: Sample, options: TableOptions) -> str | None:
    """The separator between the names in a header such as `source;target`."""
    top = Sample("\n".join(sample.lines[:_TOP_ROWS]))
    for mark in "\t;,|":
        if any(named_ends(row) or _is_asked_for(row, options) for _, row in top.rows(mark)):
            return mark
    return None


def _is_asked_for(fields: list[str], options: TableOptions) -> bool:
    """Whether a row has the names given as `--columns`. A row with 1 and 2 in it is no header."""
    return bool(options.named_in(fields)) and not all(map(is_whole, options.columns or ()))


def _find_header(rows: list[Row], options: TableOptions) -> tuple[int, list[str] | None]:
    """The index of the first row of edges, and the header if there is one."""
    top = _Top([fields for _, fields in rows])
    for index, fields in enumerate(top.table[:_TOP_ROWS]):
        if _is_asked_for(fields, options):
            return index + 1, fields
    # pandas numbers the columns that have no names.
    if top.table[0][:3] == ["", "0", "1"]:
        return 1, top.table[0]
    start, has_header = top.named_header() or top.words_above_numbers() or top.likely_header()
    return start, top.table[start - 1] if has_header else None


class _Top:
    """Ways to tell where the edges start. Each gives that row, and whether a header is above."""

    def __init__(self, table: list[list[str]]) -> None:
        self.table = table
        self.pairs = [[field for field in fields if field][:2] for fields in table]
        distinct = dict(zip(map(tuple, table), self.pairs, strict=True))
        self.uses = Counter(node for pair in distinct.values() for node in set(pair))

    def is_apart(self, index: int) -> bool:
        """Whether no other row has a row's words as ids. A title's or a header's are its own."""
        pair = self.pairs[index]
        if len(pair) == 1 and len(self.table[index]) > 1 and is_number(pair[0]):
            return False  # An edge that has lost an end.
        return all(self.uses[node] == 1 or is_number(node) for node in pair)

    def is_numeric(self, index: int) -> bool:
        pair = self.pairs[index]
        return len(pair) == 2 and all(map(_is_plain_number, pair))

    def named_header(self) -> tuple[int, bool] | None:
        for index, fields in enumerate(self.table[:_TOP_ROWS]):
            below = [row for row in self.table[index + 1 :] if row != fields]
            width = max(map(len, below), default=len(fields))
            named = named_ends(fields)
            is_header = named and max(named) < width and not any(map(is_number, fields[:2]))
            if named and is_header and all(self.uses[fields[column]] <= 1 for column in named):
                return index + 1, True
            is_full = len(self.pairs[index]) == 2 and len(fields) == width
            if is_full and (self.is_numeric(index) or (index > 1 and not self.is_apart(index))):
                break
        return None

    def words_above_numbers(self) -> tuple[int, bool] | None:
        start = next(filter(self.is_numeric, range(min(len(self.table), _TOP_ROWS))), 0)
        if start == 0 or not all(map(self.is_apart, range(start))):
            return None
        below, above = range(start, len(self.table)), self.pairs[start - 1]
        if any(
            len(self.pairs[i]) == 2 and not self.is_numeric(i) and self.pairs[i] != above
            for i in below
        ):
            return None
        # "Table 1" could be an edge, so it takes more rows to call it a title.
        if len(above) == 2 and any(map(is_number, above)):
            return (start, False) if len(below) >= 10 else None
        return (start, len(above) == 2) if len(below) >= start - 1 else None

    def likely_header(self) -> tuple[int, bool]:
        table, start = self.table, 0
        if all(len(pair) < 2 for pair in self.pairs):
            return 0, False
        while start < min(len(table) - 1, _TOP_ROWS) and self.is_apart(start):
            if len(self.pairs[start]) == 2 and not _is_sentence(table[start], table[start + 1 :]):
                break
            start += 1
        is_header = self.is_apart(start) and _is_header(table[start], table[start + 1 :])
        return start + is_header, is_header


def _is_plain_number(field: str) -> bool:
    plain = re.fullmatch(r"0|-?[1-9][0-9]*|[1-9][0-9]{0,2}(\s[0-9]{3})+", field)
    return plain is not None or is_whole_float(field)


def _is_sentence(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row has more words than the rows below, which are all as long as each other."""
    widths = {len(row) for row in below}
    return len(below) > 2 and len(widths) == 1 and any(map(str.isalpha, fields[min(widths) :]))


def _is_header(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row above named nodes names columns."""
    pair = [plain_name(field) for field in fields if field][:2]
    if len(pair) < 2 or any(map(is_number, fields)):
        return False
    if not below:
        return all(map(is_known, pair)) or (len(fields) > 2 and bool(lettered_ends(fields)))
    for index, name in enumerate(fields):
        column = [row[index] for row in below if index < len(row) and row[index]]
        if (
            len(column) > 1
            and not _MISSING.fullmatch(name)
            and (
                all(map(is_number, column)) or (all(map(is_moment, column)) and not is_moment(name))
            )
        ):
            return True
    if ("".join(pair) in ("ab", "xy") or lettered_ends(fields)) and len(below) > 1:
        return all(len(node) > 1 for row in below for node in row[:2])
    stem = pair[0][:-1]
    if all(map(COLUMN_NAME.fullmatch, pair)) or (len(stem) > 3 and numbered_ends(pair)):
        return not any(plain_name(node).startswith(stem) for row in below for node in row[:2])
    if pair[0] in ("id", "nodeid"):
        return True
    are_usual = pair[0] == "name" or all(map(is_known, pair))
    # In a network of words, such words are ids further down as well.
    return are_usual and not any(is_known(word) for row in below for word in row[:2])


def _commented_header(
    sample: Sample, separator: str, row: Row, options: TableOptions
) -> list[str] | None:
    """The names in a comment right above the rows, such as `# weight source target`."""
    line, fields = row
    above = sample.lines[line - 2].lstrip("#% ") if line > 1 else ""
    names = [name for _, row in Splitter(separator).rows(1, above) for name in row]
    is_exact = {"source", "target"} <= set(map(plain_name, names)) or lettered_ends(names)
    is_header = is_exact or _is_asked_for(names, options)
    return names if len(names) == len(fields) and is_header else None
