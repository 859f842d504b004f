"""Checks on the numbers in formats that declare their size."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simulator.graphs.readers.text_file import TextFile

LIMITS = {"nodes": 50_000_000, "edges": 2**31 - 1, "weights": 10_000}
"""What a header may declare. Declared nodes take memory even where the file is tiny."""


def declared_size(file: TextFile, line: int, text: str, things: str) -> int:
    """A count from a header, within its limit."""
    if not text.isdecimal():
        raise file.error(line, f"the number of {things} must be a whole number, not {text[:40]!r}")
    if float(text) > LIMITS[things] or len(text) > 40:
        raise file.error(line, f"it declares {text[:40]} {things}; the limit is {LIMITS[things]:,}")
    return int(text)


def nonzero_places(file: TextFile, line: int, values: Sequence[str]) -> NDArray[np.intp]:
    """Where a matrix's row has links. An empty cell is none."""
    try:
        numbers = [value != "0" and float(value.replace(",", ".") or 0) != 0 for value in values]
    except ValueError as error:
        raise file.error(line, f"a matrix holds only numbers ({str(error)[:80]})") from None
    return np.flatnonzero(numbers)
