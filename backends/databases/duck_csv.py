"""Loading CSV files into DuckDB's temporary file, so that no query has to parse them again.

DuckDB's own guesses are turned off: they can take a link for a header, or an id for a comment.
"""

import csv
import re
from collections.abc import Callable, Sequence
from functools import partial

from duckdb import DuckDBPyConnection as Connection

from backends.databases.profiles import DuckProfile
from backends.databases.tables import USUAL_COLUMNS, link_names, node_names
from crawler.errors import InputError

SORTED = ("by_source", "by_target")
"""The links from either end. In sorted columns, DuckDB reads only the blocks that it needs."""
NODES = "nodes"

Cells = Sequence[Sequence[str]]

_BLANKS = "('', 'na', 'n/a', '#n/a', '<na>', 'nan', 'null', '\\n')"
_SIGNS = "('-', '?', 'None')"
# A leading zero marks a code, such as 007.
_TYPES = {
    "BOOLEAN": "(?i)true|false",
    "BIGINT": "[-+]?(0|[1-9][0-9]{0,17})",
    "DOUBLE": r"(?i)[-+]?(((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]{1,2})?|inf(inity)?)",
}
_SAMPLE = 200
_PREAMBLE = re.compile(r"\s*$|[#%]+(\s|$)")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_ROUNDED = r"-?[0-9](\.[0-9]+)?[eE]\+[0-9]+|-?[0-9]{16,}\.0+"


def load(connection: Connection, files: str, profile: DuckProfile) -> None:
    """Make the tables `SORTED`, or for one's own query the table `edges`. `files` is SQL."""
    source, names = _source(connection, files, "links", partial(_has_header, profile))
    places = _places(names)
    if profile.query is not None:
        columns = (f"{_id(c)} AS {_quoted(name)}" for c, name in zip(places, names, strict=True))
        connection.execute(f"CREATE TABLE edges AS SELECT {', '.join(columns)} FROM {source}")
        return
    near, far = (_id(places[names.index(name)]) for name in link_names(names, profile))
    links = f"SELECT {near} AS near, {far} AS far FROM {source}"
    if profile.fold_case:
        links = f"SELECT lower(near) AS near, lower(far) AS far FROM ({links})"
    connection.execute(f"CREATE TABLE {SORTED[0]} AS {links} ORDER BY 1")
    turned = f"SELECT far AS near, near AS far FROM {SORTED[0]}"
    connection.execute(f"CREATE TABLE {SORTED[1]} AS {turned} ORDER BY 1")
    for table in SORTED:
        rounded = f"SELECT near FROM {table} WHERE regexp_full_match(near, ?) LIMIT 1"
        for (node,) in connection.execute(rounded, [_ROUNDED]).fetchall():
            raise InputError(
                f"the id {node} was written as a floating-point number, and may have lost digits; "
                "export the ids again as text or integers"
            )


def load_nodes(connection: Connection, files: str, profile: DuckProfile) -> list[str]:
    """Make the table `NODES`, and give notes on it. A column of numbers or booleans is typed."""
    source, names = _source(connection, files, "nodes", lambda _: True)
    place_of = dict(zip(names, _places(names), strict=True))
    key, *wanted = node_names(names, profile)
    columns, notes = {key: _id(place_of[key])}, []
    for name in sorted(set(wanted) - {key}):
        cell = f"trim({place_of[name]})"
        text = f"CASE WHEN lower({cell}) NOT IN {_BLANKS} THEN {cell} END"
        # A sign such as - may stand for a missing number, or be a category.
        fact = f"CASE WHEN {cell} NOT IN {_SIGNS} THEN {text} END"
        tests = ", ".join(f"bool_and(regexp_full_match({fact}, ?))" for _ in _TYPES)
        [fits] = connection.execute(f"SELECT {tests} FROM {source}", [*_TYPES.values()]).fetchall()
        kind = next((kind for kind, fit in zip(_TYPES, fits, strict=True) if fit), None)
        columns[name] = f"CAST({fact} AS {kind})" if kind else text
        if kind is None and (odd := _among_numbers(connection, f"SELECT {fact} FROM {source}")):
            notes.append(f"{name!r} is read as text, because of values such as {odd[:30]!r}.")
    chosen = ", ".join(f"{value} AS {_quoted(name)}" for name, value in columns.items())
    connection.execute(f"CREATE TABLE {NODES} AS SELECT {chosen} FROM {source} ORDER BY 1")
    return notes


def _among_numbers(connection: Connection, cells: str) -> str | None:
    """A cell that is no plain number, if most look like numbers."""
    query = (
        "SELECT min(cell) FILTER (NOT regexp_full_match(cell, ?)) "
        f"FROM ({cells}) AS cells(cell) HAVING avg(regexp_matches(cell, '^\\W*\\d')::INT) > 0.5"
    )
    return next(
        (cell for (cell,) in connection.execute(query, [_TYPES["DOUBLE"]]).fetchall()), None
    )


def _source(
    connection: Connection, files: str, what: str, has_header: Callable[[Cells], bool]
) -> tuple[str, list[str]]:
    """The SQL that reads the files as text, and the names of its columns."""
    whole_lines = "columns={line: 'VARCHAR'}, delim='\x01', quote='', escape='', header=false"
    sample = f"FROM read_csv({files}[1], auto_detect=false, {whole_lines}) LIMIT {_SAMPLE}"
    lines = [line or "" for (line,) in connection.execute(sample).fetchall()]
    skip = next((i for i, line in enumerate(lines) if not _PREAMBLE.match(line)), None)
    if skip is None:
        raise InputError(f"the file holds no {what}")
    unquoted = re.sub(r'"[^"]*"', "", lines[skip])
    delimiter = next((mark for mark in "\t,;| " if mark in unquoted), ",")
    rows = [
        [cell.strip() for cell in row]
        for row in csv.reader(filter(str.strip, lines[skip:]), delimiter=delimiter)
    ]
    header = has_header(rows)
    names = [
        name if header and name and rows[0].count(name) == 1 else f"column{i + 1}"
        for i, name in enumerate(rows[0])
    ]
    places = _places(names)
    source = (
        f"read_csv({files}, auto_detect=false, header={header}, skip={skip}, delim='{delimiter}', "
        f"""quote='"', escape='"', columns={dict.fromkeys(places, "VARCHAR")})"""
    )
    if header:
        _check_headers(connection, source, files, rows[0])
    return source, names


def _places(names: Sequence[str]) -> list[str]:
    return [f"c{i}" for i in range(len(names))]


def _has_header(profile: DuckProfile, rows: Cells) -> bool:
    if profile.header is not None:
        return profile.header
    first, lowered = rows[0], {cell.lower() for cell in rows[0]}
    is_usual = any(lowered >= set(pair) for pair in (*USUAL_COLUMNS, ("from", "to")))
    if is_usual or profile.source in first or profile.target in first:
        return True
    if any(map(_NUMBER.fullmatch, first)):
        return False
    columns = zip(*rows[1:], strict=False)
    if sum(all(map(_NUMBER.fullmatch, column)) for column in columns) >= 2:
        return True
    raise InputError(
        f"the first row ({', '.join(first)[:100]}) may be a header or a link; "
        "set 'header' to true or false"
    )


def _check_headers(connection: Connection, source: str, files: str, names: Sequence[str]) -> None:
    """Columns are read by place, so every file must start with the same row."""
    headless = source.replace("header=True", "header=False").replace(files, "?", 1)
    for (path,) in connection.execute(f"SELECT unnest({files}[2:])").fetchall():
        row = connection.execute(f"FROM {headless} LIMIT 1", [path]).fetchone() or ()
        if [(cell or "").strip() for cell in row] != list(names):
            raise InputError(f"{path} does not start with the header {', '.join(names)}")


def _id(column: str) -> str:
    """A cell as an edge list's: unpadded, in NFC, 7 for 7.0, and NULL if it is empty."""
    whole = rf"regexp_replace(trim({column}), '^(0|-?[1-9][0-9]{{0,14}})\.0+$', '\1')"
    return f"nullif(nfc_normalize({whole}), '')"


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
