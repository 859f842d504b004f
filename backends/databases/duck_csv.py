"""Loading CSV files into DuckDB's temporary file, so that no query has to parse them again.

DuckDB's own guesses are turned off: they can take a link for a header, or an id for a comment.
"""

import csv
import re
from collections.abc import Sequence

from duckdb import DuckDBPyConnection as Connection

from backends.databases.profiles import DuckProfile
from backends.databases.tables import USUAL_COLUMNS, link_names
from crawler.errors import InputError

SORTED = ("by_source", "by_target")
"""The links from either end. In sorted columns, DuckDB reads only the blocks that it needs."""

_SAMPLE = 200
_PREAMBLE = re.compile(r"\s*$|[#%]+(\s|$)")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_ROUNDED = r"-?[0-9](\.[0-9]+)?[eE]\+[0-9]+|-?[0-9]{16,}\.0+"


def load(connection: Connection, files: str, profile: DuckProfile) -> None:
    """Make the tables `SORTED`, or for one's own query the table `edges`. `files` is SQL."""
    whole_lines = "columns={line: 'VARCHAR'}, delim='\x01', quote='', escape='', header=false"
    sample = f"FROM read_csv({files}[1], auto_detect=false, {whole_lines}) LIMIT {_SAMPLE}"
    lines = [line or "" for (line,) in connection.execute(sample).fetchall()]
    skip = next((i for i, line in enumerate(lines) if not _PREAMBLE.match(line)), None)
    if skip is None:
        raise InputError("the file holds no links")
    unquoted = re.sub(r'"[^"]*"', "", lines[skip])
    delimiter = next((mark for mark in "\t,;| " if mark in unquoted), ",")
    rows = [
        [cell.strip() for cell in row]
        for row in csv.reader(filter(str.strip, lines[skip:]), delimiter=delimiter)
    ]
    header = _has_header(rows, profile) if profile.header is None else profile.header
    names = [
        name if header and name and rows[0].count(name) == 1 else f"column{i + 1}"
        for i, name in enumerate(rows[0])
    ]
    places = [f"c{i}" for i in range(len(names))]
    source = (
        f"read_csv({files}, auto_detect=false, header={header}, skip={skip}, delim='{delimiter}', "
        f"""quote='"', escape='"', columns={dict.fromkeys(places, "VARCHAR")})"""
    )
    if header:
        _check_headers(connection, source, files, rows[0])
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


def _has_header(rows: Sequence[Sequence[str]], profile: DuckProfile) -> bool:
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
