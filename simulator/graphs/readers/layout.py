"""Finding an edge list's title, header and columns from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass, field

from simulator.graphs.readers.rows import Row, Sample, Splitter, is_number, is_whole

_TOP_ROWS = 30
"""How far down a header may stand."""

_END_NAMES = (
    ("source", "target"), ("source", "destination"), ("source", "dest"), ("source", "sink"),
    ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "trg"), ("src", "target"),
    ("from", "to"), ("start", "end"), ("origin", "destination"), ("origin", "dest"),
    ("sender", "receiver"), ("sender", "recipient"), ("follower", "followee"),
    ("follower", "followed"), ("follower", "following"), ("citing", "cited"), ("ego", "alter"),
    ("parent", "child"), ("head", "tail"), ("subject", "object"),
)  # fmt: skip
_NOUNS = (
    "node|vertex|id|name|user|person|friend|neighbou?r|author|actor|character|protein|gene"
    "|interactor|page|item|airport|station|city|member|account|col(?:umn)?"
)
_COLUMN_NAME = re.compile(rf"(?:{_NOUNS})+s?[12ab]?|v[12]")
_MISSING = re.compile(r"(?i)|n/?a|nan|null|none|[-+]?inf(inity)?|[-?]|#.*")
_WRITTEN_AS_FLOAT = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+(0\d|1[0-4])")


@dataclass
class Layout:
    """Where an edge list keeps its edges."""

    splitter: Splitter
    first_line: int = 1
    columns: tuple[int, int] = (0, 1)
    header: list[str] | None = None
    floats: bool = False
    """Whether whole numbers are written like 12.0."""
    rows: list[Row] = field(default_factory=list)
    """The first rows of edges."""
    notes: list[str] = field(default_factory=list)


def find_layout(sample: Sample) -> Layout:
    """The likeliest layout, with notes on what it assumes."""
    separator = _named_separator(sample) or sample.separator()
    tags = rf"#\w[^{re.escape(separator)}\s]*\s*{re.escape(separator)}\s*#\w"
    hashtags = any(re.match(tags, line) for line in sample.lines)
    rows = sample.rows(separator, hashtags=hashtags)
    layout = Layout(Splitter(separator, hashtags))
    if not rows:
        return layout
    start, layout.header = _find_header(rows)
    layout.rows = data = rows[start:]
    layout.first_line = data[0][0] if data else rows[-1][0] + 1
    if titles := rows[: start - (layout.header is not None)]:
        more = f" and {len(titles) - 1} more" if len(titles) > 1 else ""
        layout.notes.append(f"skipped line {titles[0][0]} ({shown(titles[0][1])}){more} as a title")
    if layout.header is not None:
        layout.first_line = rows[start - 1][0] + 1
        layout.notes.append(f"took line {rows[start - 1][0]} as a header ({shown(layout.header)})")
    if not data:
        return layout

    layout.columns = _columns(layout.header or _commented_header(sample, layout), data)
    pairs = [pick(fields, layout.columns) for _, fields in data]
    ids = [node for pair in pairs for node in pair]
    if layout.columns != (0, 1):
        layout.notes.append(
            "took the ends from columns {} and {}".format(*(c + 1 for c in layout.columns))
        )
    if len(pairs) > 2 and all(is_whole(node) or is_whole_float(node) for node in ids):
        layout.floats = any(all(map(is_whole_float, column)) for column in zip(*pairs, strict=True))
    if layout.floats:
        layout.notes.append("read ids such as 12.0 as whole numbers")
    has_names = not all(map(is_number, filter(None, ids)))
    if any(re.match(r"#\w", node) for node in ids) or (has_names and layout.header):
        layout.splitter.hashtags = True
    is_apart = len(data) > 1 and not set(pairs[0]) & set(ids[2:])
    if layout.header is None and is_apart and not any(map(is_number, pairs[0])):
        layout.notes.append(
            f"took line {data[0][0]} ({shown(data[0][1])}) as an edge. "
            "If it is a header or a title, start it with #"
        )
    return layout


def _named_separator(sample: Sample) -> str | None:
    """The separator between the names in a header such as `source;target`."""
    top = Sample("\n".join(sample.lines[:_TOP_ROWS]))
    return next(
        (mark for mark in "\t;,|" if any(named_ends(fields) for _, fields in top.rows(mark))), None
    )


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def named_ends(fields: list[str]) -> tuple[int, int] | None:
    """The columns that a header names as source and target."""
    names = [plain_name(field[:40]) for field in fields[:200]]
    # Plain names come first, so that `source,target,source_name` takes the first two.
    for form in ("{}", "(node|id)?{}(node|vertex|user)?(id)?"):
        for pair in _END_NAMES:
            found = [[re.fullmatch(form.format(end), n) is not None for n in names] for end in pair]
            # Further right, `start` and `end` are more likely times.
            if all(map(any, found)) and (pair[0] != "start" or found[0].index(True) < 2):
                return found[0].index(True), found[1].index(True)
    return None


def _numbered_ends(fields: list[str]) -> tuple[int, int] | None:
    """The columns of a pair of names such as node_1 and node_2, or gene A and gene B."""
    names = [plain_name(field) for field in fields[:200]]
    for index, name in enumerate(names):
        partner = name[:-1] + {"1": "2", "a": "b"}.get(name[-1:], "?")
        if partner in names and (index < 2 or _COLUMN_NAME.fullmatch(name)):
            return index, names.index(partner)
    return None


def _find_header(rows: list[Row]) -> tuple[int, list[str] | None]:
    """The index of the first row of edges, and the header if there is one."""
    top = _Top([fields for _, fields in rows])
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
    return re.fullmatch(r"0|-?[1-9][0-9]*", field) is not None or is_whole_float(field)


def is_whole_float(field: str) -> bool:
    return _WRITTEN_AS_FLOAT.fullmatch(field) is not None and float(field).is_integer()


def _is_sentence(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row has more words than the rows below, which are all as long as each other."""
    widths = {len(row) for row in below}
    return len(below) > 2 and len(widths) == 1 and any(map(str.isalpha, fields[min(widths) :]))


def _is_header(fields: list[str], below: list[list[str]]) -> bool:
    """Whether a row above named nodes names columns."""
    pair = [plain_name(field) for field in fields if field][:2]
    if not below or len(pair) < 2 or any(map(is_number, fields)):
        return False
    for index, name in enumerate(fields):
        column = [row[index] for row in below if index < len(row) and row[index]]
        if len(column) > 1 and not _MISSING.fullmatch(name) and all(map(is_number, column)):
            return True
    if "".join(pair) in ("uv", "ij", "ab", "xy") and len(below) > 1:
        return all(len(node) > 1 for row in below for node in row[:2])
    stem = pair[0][:-1]
    if all(map(_COLUMN_NAME.fullmatch, pair)) or (len(stem) > 3 and _numbered_ends(pair)):
        return not any(plain_name(node).startswith(stem) for row in below for node in row[:2])
    return False


def _commented_header(sample: Sample, layout: Layout) -> list[str] | None:
    """The names in a comment right above the rows, such as `# weight source target`."""
    line, fields = layout.rows[0]
    above = sample.lines[line - 2].lstrip("#% ") if line > 1 else ""
    names = [name for _, row in Splitter(layout.splitter.separator).rows(1, above) for name in row]
    is_exact = {"source", "target"} <= set(map(plain_name, names))
    return names if len(names) == len(fields) and is_exact else None


def _columns(header: list[str] | None, data: list[Row]) -> tuple[int, int]:
    table = [fields for _, fields in data]
    filled = sorted({index for fields in table for index, text in enumerate(fields) if text})
    if all(len(fields) > 2 and re.fullmatch(r"<?(-+|=|→)>?", fields[1]) for fields in table):
        filled.remove(1)  # The arrow in `a -> b`.
    if header is not None:
        counts = [fields[0] for fields in table] == [str(i + 1) for i in range(len(table))]
        # R leaves the column of row numbers out of the header.
        if counts and all(len(fields) == len(header) + 1 and fields[-1] for fields in table):
            header = ["", *header]
        if named := named_ends(header) or _numbered_ends(header):
            return named
        is_index = plain_name(header[0]) in {"", "id", "index", "edge", "edgeid", "unnamed0"}
        is_distinct = len({fields[0] for fields in table}) == len(table)
        is_weighted = len(header) > 2 and plain_name(header[2]) == "weight"
        if is_index and is_distinct and not is_weighted and len(filled) > 2 and filled[0] == 0:
            del filled[0]
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def pick(fields: list[str], columns: tuple[int, int]) -> list[str]:
    return [fields[column] if column < len(fields) else "" for column in columns]


def shown(fields: list[str]) -> str:
    text = ", ".join(filter(None, fields))
    return text if len(text) <= 40 else text[:39] + "…"
