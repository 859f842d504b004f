"""A weighted sample, and the noise of any mean over it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from crawler.walking.arrays import Floats, Ints, sums

BATCHES = 32
LONG_BATCHES = 8
NORMAL = 1.96
STUDENT = {LONG_BATCHES: 2.365, BATCHES: 2.040}
"""The 97.5% point of Student's t, by the number of batches."""


@dataclass(frozen=True)
class Draws:
    """Nodes in the order drawn, series after series. A node may be drawn many times."""

    node: Ints
    """Each draw's position in the crawled graph."""
    weight: Floats
    """The share of the network's readable nodes that it stands for."""
    lengths: Ints
    """The draws in each series: that of a walker, or of a home's whole team."""
    homes: Ints
    """Each series' home, rising."""

    @cached_property
    def divisions(self) -> list[Ints]:
        """Each draw's batch: by series and then by time and, with several series, by time alone."""
        place = np.arange(len(self.node))
        divisions = [place * BATCHES // len(place)]
        if len(self.lengths) > 1:
            age = place - np.repeat(np.cumsum(self.lengths) - self.lengths, self.lengths)
            divisions.append(age * BATCHES // np.repeat(self.lengths, self.lengths))
        return divisions

    def of_nodes(self, fetched: int) -> Floats:
        """Each fetched node's weight."""
        return sums(self.node, self.weight, fetched)

    def in_rows(self, values: Floats) -> Floats:
        """A value of each draw, with a row for each series, as the diagnostics take them."""
        rows = np.split(values, np.cumsum(self.lengths)[:-1])
        # Rows must be of one length, and a walker that stopped early must not cut the others short.
        rows = [row for row in rows if 2 * len(row) >= self.lengths.mean()]
        shortest = min(map(len, rows))
        return np.array([row[-shortest:] for row in rows] if shortest >= 4 else [values])

    def from_home(self, home: int) -> Self:
        """One home's draws, with their share of the weight."""
        own = self.homes == home
        kept = np.repeat(own, self.lengths)
        return type(self)(self.node[kept], self.weight[kept], self.lengths[own], self.homes[own])


def half_width(pulls: Floats) -> Floats:
    """Half the 95% interval of a ratio, by batch means (Flegal and Jones, arXiv:0811.1729).

    `pulls[d, b]` is Σ w (f − mean) over batch b of division d, and with B batches the variance is
    B / (B − 1) Σ pulls². Few long batches catch slow drift, but may agree by chance; many short
    ones cannot. The widest is taken, which also keeps a run from stopping on a lucky interval.

    A walk meets a hub's leaves in rare bursts, and a run that met too few looks precise. So t grows
    by Johnson's (1978) term for the batches' skewness γ, which is |γ| (2t² + 1) / (6 √B).
    """
    widths = []
    for batches, student in STUDENT.items():
        merged = pulls.reshape(len(pulls), batches, BATCHES // batches, *pulls.shape[2:]).sum(2)
        spread = np.sqrt((merged**2).sum(axis=1))
        skew = abs((merged**3).sum(axis=1)) / np.maximum(spread**3, 1e-300)
        quantile = student + skew * (2 * student**2 + 1) / 6
        widths.append(quantile * spread * math.sqrt(batches / (batches - 1)))
    widest: Floats = np.max(widths, axis=(0, 1))
    return widest


def wilson(share: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Wilson's (1927) 95% interval for a share of so many independent draws."""
    z2 = NORMAL**2 / draws
    centre, half = share + z2 / 2, np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    return np.maximum((centre - half) / (1 + z2), 0), np.minimum((centre + half) / (1 + z2), 1)
