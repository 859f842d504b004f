"""Telling from its first rows that a table is a matrix, and where its names are."""

from dataclasses import dataclass

import numpy as np

from crawler.errors import InputError
from simulator.graphs.readers.rows import Row, is_missing, is_number, is_whole
from simulator.graphs.readers.tables.column_names import named_ends

_MARKS = {"": 0.0, "0": 0.0, "1": 1.0, ".": 0.0, "false": 0.0, "no": 0.0}
_MARKS |= {"true": 1.0, "yes": 1.0, "x": 1.0}
_TITLE_ROWS = 30
_WIDE = 50
"""No edge list has this many columns of numbers."""
_ADVICE = "Give --format matrix, with --two-mode if rows and columns are different nodes"


@dataclass(frozen=True)
class MatrixLayout:
    """Where a matrix's cells are."""

    first_line: int
    names: list[str] | None
    """Those of the columns."""
    has_row_names: bool
    columns: int
    is_told: bool = False
    """Whether the user has said what it is, so that any shape will do."""


def find_matrix(
    name: str, rows: list[Row], *, is_told: bool, two_mode: bool
) -> MatrixLayout | None:
    """The layout of a table that is a matrix, from its first rows. A doubtful one is refused."""
    rows = _trimmed(rows)
    if not rows or (not is_told and (len(rows) < 3 or named_ends(rows[0][1]))):
        return None
    readings = [
        reading
        for has_header, has_row_names in (
            (True, True),
            (True, False),
            (False, True),
            (False, False),
        )
        if (reading := _Reading(rows, has_header, has_row_names)).is_possible(is_told)
    ]
    # An empty corner is a plain sign of names on both axes, and so are equal names.
    readings.sort(key=lambda reading: (not reading.has_same_names(), reading.guessed_names()))
    is_sure = is_told or two_mode
    for reading in readings:
        if reading.has_same_names() or reading.is_adjacency() or reading.is_incidence():
            return reading.layout(is_sure)
    is_suspect = bool(readings) and readings[0].is_suspect()
    if is_told or (is_suspect and two_mode):
        if not two_mode:
            readings.sort(key=lambda reading: not (reading.has_corner() or reading.is_square()))
        return readings[0].layout(True) if readings else _as_written(rows)
    if is_suspect:
        raise InputError(
            f"{name}: this looks more like a matrix than a list of links. {_ADVICE}; "
            "or name an edge list's two columns with --columns A,B"
        )
    return None


def _as_written(rows: list[Row]) -> MatrixLayout:
    """For a matrix with a faulty cell, so that the error can name it."""
    has_header = any(cell_value(cell) is None for cell in rows[0][1][1:]) and len(rows) > 1
    has_row_names = all(cell_value(fields[0]) is None for _, fields in rows[has_header:])
    return _Reading(rows, has_header, has_row_names).layout(True)


def _trimmed(rows: list[Row]) -> list[Row]:
    """The rows without a title, and without the columns that are empty throughout."""
    width = max((len(fields) for _, fields in rows), default=0)
    start = 0
    for _, fields in rows[: min(_TITLE_ROWS, len(rows) - 1)]:
        is_lone = not any(fields[1:]) and width > 2 and cell_value(fields[0]) != 0
        is_text = len(fields) < width - 1 and all(cell_value(field) is None for field in fields[:1])
        if not is_lone and not is_text:
            break
        start += 1
    rows = rows[start:]
    used = max((i + 1 for _, row in rows for i in range(len(row))[-9:] if row[i]), default=width)
    return [(line, fields[:used]) for line, fields in rows]


def cell_value(cell: str) -> float | None:
    """A cell's number, or None for a word. An empty or missing cell is 0."""
    if (value := _MARKS.get(cell.lower())) is not None:
        return value
    if is_number(cell):
        return float(cell.replace(",", "."))
    return 0.0 if is_missing(cell) else None


class _Reading:
    """One way to divide the first rows into names and cells."""

    def __init__(self, rows: list[Row], has_header: bool, has_row_names: bool) -> None:
        self.top, self.body = rows[0][1], rows[has_header:]
        self.columns = max(len(fields) for _, fields in rows) - has_row_names
        self.names = self.top[-self.columns :] if has_header else None
        self.row_names = [fields[0] for _, fields in self.body] if has_row_names else None
        self.cells = np.zeros((0, 0))

    def layout(self, is_told: bool) -> MatrixLayout:
        return MatrixLayout(
            self.body[0][0], self.names, self.row_names is not None, self.columns, is_told
        )

    def is_possible(self, is_told: bool) -> bool:
        """Whether the names are distinct and the cells are numbers."""
        if not self.body or self.columns < (1 if is_told else 2):
            return False
        for names, count in ((self.names, self.columns), (self.row_names, len(self.body))):
            if names is not None and len(set(names) - {""}) != count:
                return False
        # A few rows say enough about a very wide table.
        body = self.body[: max(_WIDE + 1, 40_000 // self.columns)]
        self.cells = np.zeros((len(body), self.columns))
        for index, (_, fields) in enumerate(body):
            values = list(map(cell_value, fields[self.row_names is not None :]))
            if None in values or not row_fits(len(values), index, self.columns):
                return False
            self.cells[index, : len(values)] = values
        return True

    def guessed_names(self) -> int:
        """How many axes are given names that might as well be cells."""
        if self.has_corner():
            return -3
        axes = [names for names in (self.names, self.row_names) if names is not None]
        # No long row of a sparse matrix is all different values, so such numbers are names.
        sign = -1 if self.columns > 5 and float(np.mean(self.cells == 0)) >= 0.25 else 1
        return sign * sum(None not in map(cell_value, names) for names in axes)

    def has_corner(self) -> bool:
        """Whether the corner is empty or, as R writes it, left out."""
        has_both = self.names is not None and self.row_names is not None
        return has_both and (len(self.top) == self.columns or not self.top[0])

    def is_square(self) -> bool:
        """Whether it is square, or wide enough that the first rows cannot tell."""
        return len(self.body) == self.columns or _WIDE < self.columns > len(self.body) > 2

    def is_binary(self) -> bool:
        return bool(np.isin(self.cells, (0, 1)).all())

    def has_same_names(self) -> bool:
        if self.names is None or self.row_names is None or not self.is_square():
            return False
        is_corner = self.has_corner() or not is_whole(self.top[0]) or self.columns > 3
        return is_corner and set(self.row_names) <= set(self.names)

    def is_adjacency(self) -> bool:
        """Whether it is square, with the cells that an adjacency matrix has."""
        if not self.is_square() or self.columns < 3:
            return False
        part = self.cells[:, : len(self.cells)]
        is_hollow, is_symmetric = not part.diagonal().any(), np.array_equal(part, part.T)
        # Three rows of an edge list may have one of the signs by chance.
        if self.columns == 3 and not (self.guessed_names() <= 0 and self.is_binary()):
            return is_hollow and is_symmetric
        if self.guessed_names() > 0:
            return is_hollow or (is_symmetric and self.is_binary())
        return self.is_binary() or is_hollow or is_symmetric

    def is_incidence(self) -> bool:
        """Whether it has names on both axes, and cells that are mostly yes or no."""
        if not self.has_corner() or self.row_names is None or self.names is None:
            return False
        are_worded = not any(map(is_number, self.row_names))
        is_sparse = bool((self.cells == 0).any(axis=0).all()) and self.columns > 2
        return (self.is_binary() and (are_worded or self.columns > 2)) or (are_worded and is_sparse)

    def is_suspect(self) -> bool:
        """Whether its first two columns would make a poor edge list."""
        cells = self.cells
        if self.columns > _WIDE or (self.is_square() and self.columns > 5):
            return True
        if self.row_names is not None:
            is_sparse = float(np.mean(cells == 0)) >= 0.25 and not cells[:, 0].all()
            return self.is_binary() or (self.columns > 2 and is_sparse)
        if self.columns < 3 or len(cells) < 3:
            return False
        # After a column of numbers for names, the cells of a matrix are still mostly 0 or 1.
        rest = cells[:, 1:]
        is_numbered = len(np.unique(cells[:, 0])) == len(cells) and self.columns > 3
        if is_numbered and np.isin(rest, (0, 1)).all() and len(np.unique(rest[:, 0])) == 2:
            return True
        loops_at_zero = float(np.mean(~cells[:, :2].any(axis=1)))
        return self.is_binary() or (float(np.mean(cells == 0)) >= 0.5 and loops_at_zero >= 0.2)


def row_fits(cells: int, row: int, columns: int) -> bool:
    """Whether a row is whole, or is the lower triangle's."""
    return cells in (columns, row, row + 1) and cells <= columns
