"""Array types and sums that the estimators share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_AT_ONCE = 500_000


def band(values: Ints | Floats, ratio: float) -> Ints:
    """Which power of the ratio each value has reached."""
    powers: Floats = np.maximum(values, 1.0)
    np.log(powers, out=powers)
    powers /= np.log(ratio)
    powers += 1e-9
    return powers.astype(np.int32)


def sums(group: Ints, weight: Floats | Ints | Flags, groups: int) -> Floats:
    """The total weight in each group."""
    totals = np.zeros(groups)
    # bincount makes 64-bit copies, which for all links at once would be a crawl's peak of memory.
    for start in range(0, len(group), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        totals += np.bincount(group[part], weight[part], groups)
    return totals


def cross_sums(row: Ints, column: Ints, weight: Floats, shape: tuple[int, int]) -> Floats:
    """The total weight in each cell of a table."""
    cell = row * shape[1]
    cell += column
    return sums(cell, weight, shape[0] * shape[1]).reshape(shape)
