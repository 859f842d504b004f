"""The weighted sample that every quantity is a function of, and the error of a mean over it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from crawler.estimates.draws import BATCHES, NORMAL, Draws, half_width, wilson
from crawler.estimates.findings import DrawOrder, Interval
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Flags, Floats, Ints, sums
from crawler.walking.crawled_graph import CrawledGraph

_MOST_LOG_ERROR = 50


class Unsupported(Exception):
    """A run cannot tell a quantity. The message is the reason."""


class Reading(NamedTuple):
    """An interval, with what it was made from."""

    interval: Interval
    pulls: Floats
    """How far each draw moves the estimate, to first order."""


@dataclass(frozen=True)
class Weighted:
    """Draws of fetched nodes. Values are given draw by draw; a census draws each node once."""

    draws: Draws
    degree: Ints
    """Each draw's."""
    tilt: float
    is_census: bool

    @classmethod
    def of(cls, graph: CrawledGraph, weights: Mapping[str, float], order: DrawOrder | None) -> Self:
        """From what a result keeps, so that a stored run gives what the live one gave."""
        of_node = np.zeros(len(graph))
        of_node[list(map(graph.positions.__getitem__, weights))] = list(weights.values())
        node = np.array(order.positions) if order else np.flatnonzero(of_node)
        lengths, homes = (order.lengths, order.homes) if order else ([len(node)], [0])
        weight = of_node[node] / np.bincount(node)[node]
        draws = Draws(node, weight, np.array(lengths), np.array(homes))
        return cls(draws, np.array(graph.degrees)[node], order.tilt if order else 0.0, not order)

    @property
    def node(self) -> Ints:
        """Each draw's position."""
        return self.draws.node

    def among(self, known: Flags) -> Floats:
        """The weights of some draws, scaled to add up to 1."""
        weight = self.draws.weight * known
        scaled: Floats = weight / weight.sum()
        return scaled

    def ratio(self, top: Floats | Ints, bottom: Floats | Ints) -> tuple[float, Floats]:
        """Σ w·top / Σ w·bottom (Volz and Heckathorn 2008), and each draw's pull on it."""
        weight = np.ones(len(top)) if self.is_census else self.draws.weight
        total = float(np.sum(weight * bottom))
        value = float(np.sum(weight * top)) / total
        return value, weight * (top - value * bottom) / total

    def batches(self, pulls: Floats) -> Floats:
        """The sums by division and batch."""
        return np.array([sums(batch, pulls, BATCHES) for batch in self.draws.divisions])

    def errors(self, pulls: Floats) -> tuple[float, float]:
        """The half-widths for noise and for bias."""
        if self.is_census:
            return 0.0, 0.0
        bias = self.tilt * abs(float(np.sum(pulls * self._scores)))
        return float(half_width(self.batches(pulls))), bias

    def mean(self, values: Floats) -> Reading:
        """The mean of the values that are not NaN."""
        known = ~np.isnan(values) & (self.draws.weight > 0)
        if not known.any():
            raise Unsupported("none of the nodes drawn has a value")
        values = np.where(known, values, 0.0)
        if np.all((values == 0) | (values == 1)):
            return self.share(values, known.astype(float))
        # A power of two costs no digits, and keeps the cubes of the pulls finite.
        scale = 2.0 ** (math.frexp(abs(values).max())[1] - 1)
        top, bottom = values / scale, known.astype(float)
        if values.min() >= 0:
            interval, pulls = self.positive(top, bottom)
        else:
            value, pulls = self.ratio(top, bottom)
            error = sum(self.errors(pulls))
            interval = Interval(value, value - error, value + error)
        return Reading(Interval(*(each * scale for each in interval)), pulls)

    def positive(self, top: Floats, bottom: Floats) -> Reading:
        """A ratio above 0, with an interval that is symmetric in its logarithm."""
        value, pulls = self.ratio(top, bottom)
        factor = math.exp(min(sum(self.errors(pulls)) / value, _MOST_LOG_ERROR))
        return Reading(Interval(value, value / factor, value * factor), pulls)

    def share(self, top: Floats, bottom: Floats) -> Reading:
        """A ratio that lies between 0 and 1.

        Wilson's interval is given as many draws as would have the variance of the batches (Korn
        and Graubard 1998).
        """
        value, pulls = self.ratio(top, bottom)
        if self.is_census:
            return Reading(Interval(value, value, value), pulls)
        noise, bias = self.errors(pulls)
        mass = self.draws.weight * bottom
        unit = float(np.sum(mass**2) / mass.sum() ** 2)
        per_draw = max((noise / NORMAL) ** 2 / max(value * (1 - value), 1e-12), unit)
        low, high = map(float, wilson(np.array(value), np.array(1 / per_draw)))
        return Reading(
            Interval(value, min(max(low - bias, 0), value), max(min(high + bias, 1), value)), pulls
        )

    def need_whole(self, partly_read: Flags, power: int = 1) -> None:
        """Refuse if lists that were read in part hold much of Σ w k^power."""
        mass = self.draws.weight * np.maximum(self.degree, 1.0) ** power
        share = mass[partly_read[self.node]].sum() / mass.sum()
        if share > (0 if self.is_census else MOST_UNREAD):
            what = "link ends" if power == 1 else "pairs of links at a node"
            raise Unsupported(
                f"it needs whole lists, and those read only in part hold {share:.0%} of the {what}"
            )

    @cached_property
    def _scores(self) -> Floats:
        """The standard score of each draw's rank by degree, along which the tilt acts."""
        rank = np.unique(self.degree, return_inverse=True)[1]
        shares = np.bincount(rank, self.draws.weight)
        scores = np.cumsum(shares) - shares / 2 - 0.5
        standard: Floats = scores[rank] / max(math.sqrt(np.sum(shares * scores**2)), 1e-6)
        return standard
