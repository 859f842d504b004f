"""The exponent of a power law in the tail, after Clauset, Shalizi and Newman (arXiv:0706.1062).

P(k) ∝ k^−γ is fitted by weighted maximum likelihood between a lowest degree and the highest one
met. Ending the law there costs little where the tail goes on, and is right where it is cut off.
"""

import math
from typing import NamedTuple

import numpy as np

from crawler.estimates.distribution import tail_sums
from crawler.estimates.draws import BATCHES, NORMAL
from crawler.estimates.findings import Interval
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.walking.arrays import Floats, Ints, cross_sums, sums

_LEAST_SPAN = 10
_FEWEST_NODES = 50
_MOST_MISFIT = 0.05
_EXPONENTS = np.linspace(0.5, 8, 376)
_REPLICATES = 200
# Single degrees up to 50, and then cells so narrow that the law is flat within each.
_EDGES = np.unique(np.round(1.02 ** np.arange(1860))).astype(np.int64)
_CANDIDATES = _EDGES.searchsorted(np.unique(np.round(1.15 ** np.arange(250))))
SLACK = 0.5


class Tail(NamedTuple):
    """A fitted power law."""

    exponent: Reading
    lowest: int


def fitted_tail(weighted: Weighted) -> Tail:
    """The fit, with an interval from resampled batches that each choose their lowest degree."""
    weight = weighted.draws.weight * (weighted.degree > 0)
    degree = np.maximum(weighted.degree, 1)
    of_node = sums(weighted.node, weight, weighted.node.max() + 1)
    distinct = np.unique(weighted.node[weight > 0], return_index=True)[1]
    degrees = np.sort(degree[weight > 0][distinct])
    if len(degrees) < _FEWEST_NODES:
        raise Unsupported(f"a tail needs {_FEWEST_NODES} nodes")
    laws = _Laws(int(degrees[0]), min(degrees[-1] / _LEAST_SPAN, degrees[-_FEWEST_NODES]), degrees)
    cell, cells = laws.cell_of(degree), len(laws.width)
    tables = np.array([sums(cell, weight * each, cells) for each in (1, np.log(degree))])
    exponents, misfits = (each[0] for each in laws.fit(*tables[:, None]))

    # Kish's number of independent nodes that each tail is worth.
    squares = tail_sums(sums(cell, weight * of_node[weighted.node], cells))
    worth = tail_sums(tables[0])[laws.starts] ** 2 / squares[laws.starts]
    # Of the fits that noise cannot tell from the best, the longest tail says most.
    slack = 0 if weighted.is_census else SLACK / np.sqrt(worth)
    best = int(np.argmax(misfits <= misfits.min() + slack))
    start, exponent = int(laws.starts[best]), float(exponents[best])
    in_tail = weight * (cell >= start)
    advantage = laws.advantage(start, exponent, tables[0])[cell]
    mean = np.average(advantage, weights=in_tail)
    spread = math.sqrt(np.average((advantage - mean) ** 2, weights=in_tail) / worth[best])
    if mean < NORMAL * spread:
        raise Unsupported("the tail is no power law: an exponential fits it as well or better")
    if exponent <= 1 or misfits[best] > _MOST_MISFIT + 1 / math.sqrt(worth[best]):
        raise Unsupported("the tail is no power law: the best one fits it badly")

    logs = np.log(degree) - np.average(np.log(degree), weights=in_tail)
    pulls = -in_tail * logs / np.sum(in_tail * logs**2)
    error = sum(weighted.errors(pulls))
    low, high = exponent - error, exponent + error
    if not weighted.is_census:
        batch = weighted.draws.divisions[0]
        by_batch = [
            cross_sums(batch, cell, weight * f, (BATCHES, cells)) for f in (1, np.log(degree))
        ]
        shares = np.random.default_rng(0).exponential(size=(_REPLICATES, BATCHES))
        others, their_misfits = laws.fit(shares @ by_batch[0], shares @ by_batch[1])
        chosen = others[np.arange(_REPLICATES), their_misfits.argmin(axis=1)]
        least, most = np.quantile(chosen, [0.025, 0.975]).tolist()
        bias = weighted.errors(pulls)[1]
        low, high = min(low, least - bias), max(high, most + bias)
    return Tail(Reading(Interval(exponent, max(low, 1.0), high), pulls), int(laws.edges[start]))


class _Laws:
    """The power laws on a grid of exponents, from each degree at which a tail could start."""

    def __init__(self, lowest: int, highest_start: float, degrees: Ints) -> None:
        highest = int(degrees[-1])
        if highest_start < lowest:
            raise Unsupported(
                f"the tail is too short: degrees run from {lowest:,} to {highest:,}, and a power "
                f"law needs {_FEWEST_NODES} nodes that span a factor of {_LEAST_SPAN}"
            )
        self.edges = np.r_[lowest, _EDGES[(lowest < _EDGES) & (highest >= _EDGES)], highest + 1]
        starts = np.flatnonzero(np.isin(self.edges, _EDGES[_CANDIDATES]))
        self.starts = np.union1d([0], starts[self.edges[starts] <= highest_start])
        self.width = np.diff(self.edges)
        self._centre = self.edges[:-1] + (self.width - 1) / 2
        law = self.width * self._centre ** -_EXPONENTS[:, None]
        self._beyond = tail_sums(law)
        self._mean_logs = tail_sums(law * np.log(self._centre)) / self._beyond

    def cell_of(self, degree: Ints) -> Ints:
        """Each degree's cell."""
        cell: Ints = self.edges[1:-1].searchsorted(degree, "right")
        return cell

    def fit(self, mass: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """By sample and start, γ and its Kolmogorov–Smirnov distance, from Σ w and Σ w ln k.

        The likelihood is highest where the law's mean of ln k is the sample's.
        """
        beyond, logs = tail_sums(mass), tail_sums(logs)
        exponents, misfits, grid = [], [], np.arange(len(_EXPONENTS))
        for start in self.starts:
            mean_log = logs[:, start] / beyond[:, start]
            place = np.interp(-mean_log, -self._mean_logs[:, start], grid)
            row = np.minimum(place.astype(int), len(grid) - 2)
            below, above = (
                self._beyond[at, start:] / self._beyond[at, start, None] for at in (row, row + 1)
            )
            law = below + (place - row)[:, None] * (above - below)
            exponents.append(np.interp(place, grid, _EXPONENTS))
            misfits.append(abs(beyond[:, start:] / beyond[:, start, None] - law).max(axis=1))
        return np.transpose(exponents), np.transpose(misfits)

    def advantage(self, start: int, exponent: float, mass: Floats) -> Floats:
        """For each cell, the log-likelihood of the law less that of the best exponential."""
        width, above = self.width[start:], self._centre[start:] - self._centre[start]
        scale = np.average(above, weights=mass[start:])
        rates = np.geomspace(0.01, 3, 300)[:, None] / max(scale, 1e-3)
        shapes = np.r_[[-exponent * np.log(self._centre[start:])], -rates * above]
        logs = shapes - np.log(np.exp(shapes) @ width)[:, None]
        best = 1 + np.argmax(logs[1:] @ mass[start:])
        return np.concatenate([np.zeros(start), logs[0] - logs[best]])
