"""What a user may say about a table."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from crawler.errors import InputError
from simulator.graphs.readers.rows import is_whole, shown

Columns = str | Sequence[str | int] | None
"""Two columns, by name or by number from 1: "A,B", or a pair."""


@dataclass(frozen=True)
class TableOptions:
    """`--columns` and `--two-mode`."""

    columns: tuple[str, str] | None = None
    two_mode: bool = False

    @classmethod
    def of(cls, columns: Any, two_mode: bool) -> "TableOptions":
        """The options, checked."""
        if columns is None:
            return cls(None, bool(two_mode))
        try:
            row = next(csv.reader([columns])) if isinstance(columns, str) else columns
            names = [str(name).strip() for name in row]
        except (csv.Error, TypeError):
            names = []
        if len(names) != 2 or not all(names) or names[0] == names[1]:
            raise InputError(
                f"--columns takes two different columns, such as from,to or 2,3, not {columns!r}"
            )
        return cls((names[0], names[1]), bool(two_mode))

    def refuse_for(self, kind: str) -> None:
        """Stop if any option is given for a source that is no table."""
        if self.columns or self.two_mode:
            flag = "--columns" if self.columns else "--two-mode"
            raise InputError(f"{flag} is for tables, and does not apply to {kind}")

    def named_in(self, header: list[str]) -> tuple[int, int] | None:
        """The places of the columns, if a row has both of their names."""
        places = [_place(name, header) for name in self.columns or ()]
        if not places or places[0] is None or places[1] is None or places[0] == places[1]:
            return None
        return places[0], places[1]

    def places(self, header: list[str] | None, width: int, name: str) -> tuple[int, int]:
        """The places of the columns. A name in the header wins over a number."""
        if header and (named := self.named_in(header)):
            return named
        found = []
        for column in self.columns or ():
            if is_whole(column) and 1 <= int(column) <= width:
                found.append(int(column) - 1)
            elif (place := _place(column, header or [])) is not None and place not in found:
                found.append(place)
            else:
                names = f": {shown(header, 200)}" if header else ", and no header was found"
                raise InputError(
                    f"{name} has no column {column!r}. Its columns are 1 to {width}{names}"
                )
        if found[0] == found[1]:
            raise InputError(f"--columns names column {found[0] + 1} of {name} twice")
        return found[0], found[1]


def _place(name: str, header: list[str]) -> int | None:
    if name in header:
        return header.index(name)
    folded = [field.casefold() for field in header]
    return folded.index(name.casefold()) if name.casefold() in folded else None
