"""What lists that are cut off, hidden or miscounted do to an estimate."""

import math
from dataclasses import replace

import numpy as np

from crawler.estimates.chain import TurnsBack
from crawler.estimates.findings import Inference, Interval
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Flags, Floats, Ints
from crawler.walking.sample import Sample

Bounds = dict[int, tuple[float, float]]


class Unread:
    """`turns` is given where the walk used only the links that both ends show."""

    def __init__(self, sample: Sample, weights: Floats, turns: TurnsBack | None = None) -> None:
        self._sample, self._weights = sample, weights / max(weights.sum(), 1e-300)
        self._is_valid = turns is not None
        self._turns = turns or TurnsBack()
        extent = sample.extent
        private = np.array([facts.status == "private" for facts in sample.graph.facts])
        # With nothing to go by, a list of unknown length counts double.
        self._excess = extent.uncounted * (self._turns.beyond_uncounted or extent.places)
        counted = sample.degree * extent.beyond / np.maximum(extent.places + extent.beyond, 1)
        if not self._is_valid:  # Then the pages that a walk passed over mislead as a cut does.
            counted = (sample.degree - sample.listed) * ~extent.uncounted
        ends = max(float(self._weights @ (sample.degree + self._excess)), 1e-300)
        self.uncounted = float(self._weights @ self._excess) / ends
        self.cut_off = float(self._weights @ counted) / ends + self.uncounted
        """The share of the readable nodes' link ends that lie behind a cut."""
        # A random walk's steps cross links evenly. Other strategies may pace to and fro.
        led_to = np.arange(len(private))
        if sample.chains:
            led_to = np.concatenate([p[1:][sample.readable[p[:-1]]] for p in sample.paths])
        self.hidden = float(private[led_to].sum() / max(len(led_to), 1))
        """The share of links that lead to a node whose lists are all hidden."""
        self._at_a_cut = float(extent.cut_off[led_to].sum() / max(len(led_to), 1))
        pages = sample.pages
        self._misfits = (pages.misses + pages.drift) / sum(map(len, sample.paths))

    @property
    def share(self) -> float:
        """The share of all link ends that could not be read."""
        return min(self.hidden + (1 - self.hidden) * (self.cut_off + self._turns.omitted), 1.0)

    @property
    def out_of_reach(self) -> float:
        """How many nodes there may be, for each one within reach, that no list shows.

        If a share q of links lead to a list that is cut off or hidden, all k of a node's do so with
        probability q^k, and in the worst order none of those lists shows it. Nor is the weight that
        was added for such nodes sure: leaves hang on hubs more often than other nodes do.
        """
        degree = np.maximum(self._sample.degree, 1)
        lost = min(self._at_a_cut + self.hidden, 0.99) ** degree
        return max(float(self._weights @ (lost / (1 - lost))), 2 * self._turns.unreached)

    @property
    def objection(self) -> str | None:
        """A reason against "converged" for which no wider interval makes up."""
        if self.uncounted > MOST_UNREAD:
            return (
                f"about {self.uncounted:.0%} of link ends lie in unread parts of lists of unknown "
                "length, so degrees are lower bounds"
            )
        if self.cut_off > MOST_UNREAD and not self._is_valid:
            return f"about {self.cut_off:.0%} of link ends lie in unread parts of lists"
        if self._turns.omitted > MOST_UNREAD:
            return f"lists that seem whole omit about {self._turns.omitted:.0%} of their links"
        if self._misfits > MOST_UNREAD:
            return f"at {self._misfits:.0%} of the steps, a page did not fit its list's count"
        return None

    def caveats(self) -> tuple[str, ...]:
        """What a reader should know of the lists."""
        extent, pages, caveats = self._sample.extent, self._sample.pages, []
        if self.cut_off or extent.cut_off.any():
            effect = "That is too little to matter."
            if self.cut_off > MOST_UNREAD and self._is_valid:
                effect = (
                    "The walk used only links that both ends show. It cannot reach nodes that only "
                    "unread parts name, so their share is estimated, and the intervals are wider."
                )
            elif self.cut_off > MOST_UNREAD:
                effect = "That biases this run. Strategy 'survey' corrects for it."
            caveats.append(
                f"About {self.cut_off:.1%} of link ends were not read, as their lists are cut off "
                f"or hidden in one direction. {effect}"
            )
        if extent.uncounted.any():
            caveats.append(
                "Where the source gives no length for such a list, the degree in P(k) is a lower "
                "bound: the length read."
                + " The mean degree adds the links that only their far ends show."
                * bool(self._turns.beyond_uncounted)
            )
        if self.hidden:
            caveats.append(
                f"About {self.hidden:.1%} of link ends belong to private nodes, and were not read. "
                "The estimates describe the other nodes, as far as they can be reached without "
                "passing through a private one. Their links to private nodes count."
            )
        if self._turns.omitted > MOST_UNREAD / 4:
            caveats.append(
                f"About {self._turns.omitted:.1%} of links are missing from a list that seems "
                "whole. The source hides or caps lists without saying so, or the graph is changing."
            )
        if pages.doubts_counts:
            caveats.append(
                "The source's counts disagree with its lists, so the end of each long list was "
                "looked for, at some cost in requests."
            )
        if self._misfits:
            caveats.append(
                f"At {self._misfits:.1%} of the steps, a page had gaps or its list's count had "
                "changed, so long lists' lengths are approximate. --lists whole would count them."
            )
        if self._weights @ (extent.most_degree - extent.least_degree):
            caveats.append(
                "Where a node's two lists were not read whole, its mutual links are estimated, and "
                "with them its degree. The intervals allow for that."
            )
        return tuple(caveats)

    def widened(self, found: Inference) -> tuple[Inference, float]:
        """The intervals with all allowances, and the log of the most that they move the mean."""
        assert found.mean_degree is not None
        sample, weights, extent = self._sample, self._weights, self._sample.extent
        if not (self.hidden or self._turns.omitted or extent.partly_read.any()):
            return found, 0.0
        more = self.out_of_reach
        # A link between two lists that are cut off may be in neither, and then no step crosses it.
        unseen = min(self._at_a_cut**2, self.cut_off) + 2 * self._turns.omitted
        unbounded = extent.uncounted & (self.uncounted > MOST_UNREAD)
        least = extent.least_degree
        most = np.where(unbounded, math.inf, extent.most_degree + 2 * self._excess)

        value, low, high = found.mean_degree
        degree = float(weights @ sample.degree)
        added = float(weights @ self._excess) if self._turns.beyond_uncounted else 0.0
        down = (float(weights @ least) + more) / (1 + more) / degree
        up = math.inf if unbounded.any() else (1 + unseen) * float(weights @ most) / degree
        mean = Interval(value + added, max(low * down, 1.0), high * up)

        degrees = np.array(list(found.intervals))[:, None]
        is_open = (least < most) & (weights > 0)
        least, most = least[is_open], most[is_open]
        best, share = sample.degree[is_open], weights[is_open]

        def stretched(bounds: Bounds, less: Flags, further: Flags) -> Bounds:
            low, high = np.array(list(bounds.values())).T
            low = np.maximum(low - less @ share, 0) / (1 + more)
            return _by_degree(degrees[:, 0], low, (high + further @ share) * (1 + unseen))

        each = stretched(
            found.intervals,
            best == degrees,
            (least <= degrees) & (degrees <= most) & (best != degrees),
        )
        tails = stretched(
            found.tail_intervals,
            (best >= degrees) & (least < degrees),
            (best < degrees) & (most >= degrees),
        )
        # The nodes out of reach have the lowest degrees.
        lost = np.array(list(found.estimate.values())) * 0.5 ** (degrees[:, 0] - degrees.min())
        for (k, (low, high)), part in zip(each.items(), lost / lost.sum(), strict=True):
            each[k] = (low, min(high + more * float(part), 1.0))
        tails[min(tails)] = (tails[min(tails)][0], 1.0)
        widened = replace(found, mean_degree=mean, intervals=each, tail_intervals=tails)
        return widened, math.log(max(1 / down, up))


def _by_degree(degrees: Ints, low: Floats, high: Floats) -> Bounds:
    pairs = zip(low.tolist(), np.minimum(high, 1).tolist(), strict=True)
    return dict(zip(degrees.tolist(), pairs, strict=True))
