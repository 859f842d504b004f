"""Which two columns of a table are the ends of links."""

import re
from dataclasses import dataclass

from simulator.graphs.readers.rows import is_number, is_whole, pick
from simulator.graphs.readers.tables import column_names as names
from simulator.graphs.readers.tables.options import TableOptions

Pair = tuple[int, int]

_INDEX_NAMES = {"", "id", "index", "edge", "edgeid", "unnamed0"}


@dataclass(frozen=True)
class Top:
    """The header and the first rows of a table."""

    header: list[str] | None
    rows: list[list[str]]

    @property
    def filled(self) -> list[int]:
        """The columns that hold anything."""
        filled = sorted({index for row in self.rows for index, text in enumerate(row) if text})
        if all(len(row) > 2 and re.fullmatch(r"<?(-+|=|→)>?", row[1]) for row in self.rows):
            return [index for index in filled if index != 1]  # The arrow in `a -> b`.
        return filled

    def title(self, column: int) -> str:
        """A column's name, empty if it has none."""
        return pick(self.header or [], (column, column))[0]

    def values(self, column: int) -> list[str]:
        """A column's cells, but for the empty ones."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def is_distinct(self, column: int) -> bool:
        """Whether each row has a value of its own in a column."""
        return len(set(self.values(column))) == len(self.rows)

    def is_whole(self, column: int) -> bool:
        """Whether a column holds only whole numbers."""
        return all(map(is_whole, self.values(column)))

    def overlap(self, one: int, other: int) -> float:
        """The Jaccard index of two columns' values."""
        a, b = set(self.values(one)), set(self.values(other))
        return len(a & b) / max(len(a | b), 1)

    def range_overlap(self, one: int, other: int) -> float:
        """The same for the ranges of two columns, if they hold whole numbers."""
        if not all(self.values(column) and self.is_whole(column) for column in (one, other)):
            return 0
        numbers = [list(map(int, self.values(column))) for column in (one, other)]
        lows, highs = sorted(map(min, numbers)), sorted(map(max, numbers))
        return max(highs[0] - lows[1] + 1, 0) / (highs[1] - lows[0] + 1)

    def loops(self, columns: Pair) -> int:
        """How many rows have one value in both of two columns."""
        return sum(len(set(pick(row, columns))) == 1 for row in self.rows)


@dataclass(frozen=True)
class Ends:
    """A table's two columns of ids, and who said so."""

    top: Top
    options: TableOptions
    columns: Pair
    is_named: bool = False
    """Whether the header calls them ends, as `source,target` does."""

    @property
    def titles(self) -> list[str]:
        """Their names."""
        return [self.top.title(column) for column in self.columns]

    @property
    def is_guess(self) -> bool:
        """Whether neither the user nor the header has named them."""
        return not self.is_named and self.options.columns is None

    @property
    def notes(self) -> list[str]:
        """What the user should know of the choice."""
        one, other = self.columns
        usual = self.columns == (0, 1)
        return [] if usual else [f"took the ends from columns {one + 1} and {other + 1}"]


def choose_ends(name: str, top: Top, options: TableOptions) -> Ends:
    """The columns that the user or the header names, else the first two that may hold ids."""
    if top.header and _lacks_first_name(top, len(top.header)):
        top = Top(["", *top.header], top.rows)
    header = top.header or []
    if options.columns:
        width = max(map(len, [header, *top.rows]))
        return Ends(top, options, options.places(top.header, width, name))
    if named := (
        names.named_ends(header) or names.numbered_ends(header) or names.lettered_ends(header)
    ):
        return Ends(top, options, named, is_named=True)
    filled = top.filled
    if header and len(filled) > 2:
        if filled[0] == 0 and _starts_with_index(top):
            del filled[0]
        # In `time,caller,callee` and `gene,relation,disease` the ids are what is left.
        left = [column for column in filled if not names.is_measure(top.title(column))]
        if len(left) == 2 or (len(left) > 2 and top.overlap(left[0], left[1]) > 0):
            filled = left
    return Ends(top, options, (filled[0], filled[1]) if len(filled) > 1 else (0, 1))


def _lacks_first_name(top: Top, names: int) -> bool:
    """R leaves the column of row numbers out of the header. A subset's numbers have gaps."""
    if not top.is_whole(0) or not all(len(row) == names + 1 and row[-1] for row in top.rows):
        return False
    numbers = list(map(int, top.values(0)))
    if numbers == list(range(1, len(top.rows) + 1)):
        return True
    are_names = not any(map(is_number, top.values(1) + top.values(2)))
    return top.is_distinct(0) and are_names and top.overlap(1, 2) > 0


def _starts_with_index(top: Top) -> bool:
    """Whether the first column numbers the links. In `id,parent,depth` it names nodes."""
    if names.plain_name(top.title(0)) not in _INDEX_NAMES or not top.is_distinct(0):
        return False
    points_back = names.is_relation(top.title(1)) and top.overlap(0, 1) > 0
    is_pair = names.is_relation(top.title(2)) or names.kind_of(top.title(2)) is not None
    is_node = bool(top.title(0)) and points_back and not is_pair
    return not is_node and names.plain_name(top.title(2)) != "weight"
