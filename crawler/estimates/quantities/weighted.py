"""The weighted sample that every quantity is a function of, and the error of a mean over it."""

import math
from collections.abc import Callable, Mapping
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
_BIAS_BY_REGION = 1.5
_MORE_OUTLIERS = 2
_ALL_ALIKE = "all the nodes read have one value, so the crawl cannot tell how rare others are"


class Unsupported(Exception):
    """A run cannot tell a quantity. The message is the reason."""


class Reading(NamedTuple):
    """An interval, with what it was made from."""

    interval: Interval
    pulls: Floats
    """How far each draw moves the estimate, to first order."""
    doubt: str = ""
    """What speaks against the interval, apart from the pulls."""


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
        noise = float(half_width(self.batches(pulls)))
        return noise, self.tilt * abs(float(np.sum(pulls * self._scores)))

    def regional_bias(self, pulls: Floats) -> float:
        """The allowance for a crawl that lingers in some regions, in standard deviations.

        It grows with the tilt, and with the likeness of nodes that were fetched in a row.
        """
        return _BIAS_BY_REGION * self.tilt * math.sqrt(self.likeness(pulls))

    def likeness(self, pulls: Floats) -> float:
        """The correlation of successive draws' values, or 0 if it is negative."""
        scaled = pulls / np.sqrt(np.maximum(self.draws.weight, 1e-300))
        return max(float(np.sum(scaled[1:] * scaled[:-1]) / max(np.sum(scaled**2), 1e-300)), 0.0)

    def error(self, pulls: Floats) -> float:
        """The whole half-width."""
        spread = math.sqrt(np.sum(pulls**2 / np.maximum(self.draws.weight, 1e-300)))
        return sum(self.errors(pulls)) + self.regional_bias(pulls) * spread

    def mean(self, values: Floats, spread: Callable[[Floats], Floats] = np.asarray) -> Reading:
        """The mean of the values that are not NaN. `spread` sums them up draw by draw."""
        known = ~np.isnan(values)
        bottom = spread(known * 1.0)
        if not np.any(bottom * self.draws.weight):
            raise Unsupported("none of the nodes drawn has a value")
        least, most = values[known].min(), values[known].max()
        values = np.where(known, values, 0.0)
        # A power of two costs no digits, and keeps the cubes of the pulls finite.
        scale = 2.0 ** (math.frexp(max(-least, most))[1] - 1)
        top = spread(values / scale)
        if np.all((values == 0) | (values == 1)):
            interval, pulls, _ = self.share(top, bottom)
        else:
            interval, pulls, _ = (self.positive if least >= 0 else self.plain)(top, bottom)
            interval = self._with_room_for_outliers(interval, pulls)
        doubt = _ALL_ALIKE * bool(least == most)
        return Reading(Interval(*(each * scale for each in interval)), pulls, doubt)

    def plain(self, top: Floats, bottom: Floats) -> Reading:
        """Any ratio, with a symmetric interval."""
        value, pulls = self.ratio(top, bottom)
        error = self.error(pulls)
        return Reading(Interval(value, value - error, value + error), pulls)

    def positive(self, top: Floats, bottom: Floats) -> Reading:
        """A ratio above 0, with an interval that is symmetric in its logarithm."""
        value, pulls = self.ratio(top, bottom)
        factor = math.exp(min(self.error(pulls) / max(value, 1e-300), _MOST_LOG_ERROR))
        return Reading(Interval(value, value / factor, value * factor), pulls)

    def share(self, top: Floats, bottom: Floats, *, of_nodes: bool = True) -> Reading:
        """A ratio that lies between 0 and 1.

        Wilson's interval is given as many draws as would have the variance of the batches (Korn
        and Graubard 1998). For a share of nodes, that is never more than the weights are worth.
        """
        value, pulls = self.ratio(top, bottom)
        value = min(max(value, 0.0), 1.0)
        if self.is_census:
            return Reading(Interval(value, value, value), pulls)
        noise, bias = self.errors(pulls)
        mass = self.draws.weight * bottom
        unit = float(np.sum(mass**2) / mass.sum() ** 2)
        variance = value * (1 - value)
        if variance < 1e-12:
            per_draw = unit + (self.tilt * _BIAS_BY_REGION / NORMAL) ** 2
        else:
            regional = self.error(pulls) - noise - bias
            per_draw = max(((noise + regional) / NORMAL) ** 2 / variance, 1e-12)
            if of_nodes:
                # Where a value goes by region, each stay in one is worth a single draw.
                stays = 1 + np.count_nonzero(np.diff(pulls[pulls != 0] > 0))
                per_draw = max(per_draw, unit, self.likeness(pulls) ** 2 / stays)
        low, high = map(float, wilson(np.array(value), np.array(1 / per_draw)))
        low, high = min(max(low - bias, 0.0), value), max(min(high + bias, 1.0), value)
        return Reading(Interval(value, low, high), pulls)

    def share_of_ends(self, chosen: Flags, power: int = 1) -> float:
        """The share of Σ w k^power that some fetched nodes hold."""
        mass = self.draws.weight * np.maximum(self.degree, 1.0) ** power
        return float(mass[chosen[self.node]].sum() / mass.sum())

    def need_whole(self, partly_read: Flags, power: int = 1) -> None:
        """Refuse if lists that were read in part matter."""
        share = self.share_of_ends(partly_read, power)
        if share > (0 if self.is_census else MOST_UNREAD):
            what = "link ends" if power == 1 else "pairs of links at a node"
            raise Unsupported(
                f"it needs whole lists, and those read only in part hold {share:.0%} of the {what}"
            )

    def _with_room_for_outliers(self, interval: Interval, pulls: Floats) -> Interval:
        """A sample that missed a long tail's rare values looks precise, and lies on the wrong side.

        So the side with the largest pull gets room for some more nodes like that one.
        """
        of_node = np.bincount(self.node, pulls)
        lean = _MORE_OUTLIERS * float(of_node.max() + of_node.min()) * (not self.is_census)
        value, low, high = interval
        lowest = min(low + lean, low)
        return Interval(value, max(lowest, 0.0) if low > 0 else lowest, max(high + lean, high))

    @cached_property
    def _scores(self) -> Floats:
        """The standard score of each draw's rank by degree, along which the tilt acts."""
        rank = np.unique(self.degree, return_inverse=True)[1]
        shares = np.bincount(rank, self.draws.weight)
        scores = np.cumsum(shares) - shares / 2 - 0.5
        standard: Floats = scores[rank] / max(math.sqrt(np.sum(shares * scores**2)), 1e-6)
        return standard
