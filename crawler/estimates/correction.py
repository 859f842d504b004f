"""The estimate of a crawl that has seen only a part of its network."""

import math
from dataclasses import replace

import numpy as np

from crawler.estimates import doubts, meetings
from crawler.estimates.chain import reweighted
from crawler.estimates.degree_table import DegreeTable
from crawler.estimates.diagnostics import effective_sample_size, r_hat
from crawler.estimates.distribution import Distribution, tail_sums
from crawler.estimates.draws import Draws
from crawler.estimates.findings import Inference, Interval
from crawler.estimates.flow import dispersion, flow_balanced, tilt_allowance
from crawler.estimates.smoothing import smoothed, typical_weight
from crawler.estimates.unread import Unread
from crawler.estimates.verdict import (
    FEWEST_NODES,
    MOST_UNREAD,
    Evidence,
    first_budget,
    in_words,
    objection,
)
from crawler.walking.arrays import Floats, Ints
from crawler.walking.sample import Sample

_NO_CHAIN = (
    "This is not a plain random walk. Its intervals are widened for bias, and it may have seen "
    "only home's community. For P(k) and the size, strategy 'survey' does better."
)
_FALSE_DEGREES = (
    "The neighbours' degrees that the source gave disagree with the lists that were fetched, so "
    "they are not in the estimate."
)
_NO_SIZE = "The stretches of the crawl meet too seldom to tell the network's size."
_CLUSTERED = "The network is too clustered for this strategy to tell its size."
_MOST_DISPERSION_FOR_SIZE = 1.2


class Correction:
    """Weights that undo a crawl's preferences, and all that follows from them."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._table = table = DegreeTable(sample)
        chain, turns = (sample.chains and reweighted(sample, sample.chains)) or (None, None)
        self.is_chain = chain is not None
        # The flow balance takes the links that were read for typical ones.
        self._balances = chain is None or sample.steps_on_partial_lists <= MOST_UNREAD
        balanced = chain if chain and not self._balances else flow_balanced(sample)
        self.draws = chain or balanced
        self.weights = balanced.of_nodes(len(sample.degree))
        """The share of the network that each fetched node stands for."""
        self.tilt = 0.0 if chain else tilt_allowance(sample, self.weights)
        self._distribution = self._distribution_of(self.draws)
        if chain and self._balances:
            steadier = table.shares(self.weights)
            moved = self._distribution.limited_translation(steadier / steadier.sum())
            self.weights = moved * self.weights + (1 - moved) * chain.of_nodes(len(sample.degree))
        looks_back = sample.chains is not None and sample.chains.turned_back is not None
        self.unread = Unread(sample, self.weights, turns if looks_back else None)

    def inference(self) -> Inference:
        """P(k) and, given enough nodes, its intervals, the size and a verdict."""
        sample, table = self._sample, self._table
        shares = table.shares(self.weights)
        met, total = shares > 0, shares.sum()
        squares = table.shares(self.weights, power=2)[met] / total**2
        units = typical_weight(table.degrees[met], shares[met] / total, squares)
        degrees, shares = smoothed(table.degrees[met], shares[met] / total, units, self._seen())
        found = Inference(
            dict(zip(degrees.tolist(), shares.tolist(), strict=True)),
            self._label(),
            caveats=(_FALSE_DEGREES,) * table.disagrees
            + (_NO_CHAIN,) * (not self.is_chain)
            + self.unread.caveats(),
            unread_share=self.unread.share,
        )
        nodes = int(sample.readable.sum())
        if nodes < FEWEST_NODES:
            verdict = (
                f"Too little to tell: {nodes} nodes were read, and a verdict needs {FEWEST_NODES}. "
                "P(k) is a rough guess."
            )
            return replace(
                found,
                verdict=verdict,
                queries_needed=first_budget(len(sample.degree)),
            )
        found = self._with_intervals(found, degrees, shares, units(degrees))
        return self._judged(found, nodes)

    def _with_intervals(
        self, found: Inference, degrees: Ints, shares: Floats, unit: Floats
    ) -> Inference:
        """The intervals are those of the draws, stretched to hold the estimate where it moved."""
        drawn = self._distribution
        batches = np.zeros((*drawn.batches.shape[:2], len(degrees)))
        met = drawn.shares > 0
        batches[:, :, degrees.searchsorted(drawn.degrees[met])] = drawn.batches[:, :, met]
        bounds = []
        for tails, point in ((False, shares), (True, np.minimum(tail_sums(shares), 1))):
            low, high = Distribution(degrees, batches, drawn.tilt).share_intervals(
                unit, tails=tails
            )
            pairs = zip(
                np.minimum(low, point).tolist(), np.maximum(high, point).tolist(), strict=True
            )
            bounds.append(dict(zip(degrees.tolist(), pairs, strict=True)))

        # Even where every node met has one degree, three more nodes might have had another.
        unseen = 3 * float(self.weights @ self.weights)
        centre, low_mean, high_mean = drawn.mean_of(drawn.degrees, unseen)
        value = float(shares @ degrees)
        mean = Interval(
            value,
            min(max(low_mean * min(value / centre, 1), 1.0), value),
            high_mean * max(value / centre, 1),
        )
        return replace(found, intervals=bounds[0], tail_intervals=bounds[1], mean_degree=mean)

    def _judged(self, found: Inference, nodes: int) -> Inference:
        sample, draws, drawn = self._sample, self.draws, self._distribution
        assert found.mean_degree is not None
        meet = meetings.chain_meetings if self.is_chain else meetings.exploration_meetings
        met = meet(sample, draws, draws.divisions[0])
        if self.is_chain:
            size = meetings.size_from_links(sample, met)
        else:
            size = meetings.size_from_common_neighbors(sample, drawn)
        least = meetings.least_size(sample)
        chains = self._deviations(found.mean_degree.value)
        biased, unbiased = (d.mean_of(d.degrees) for d in (drawn, replace(drawn, tilt=0.0)))
        as_drawn = found.mean_degree
        found, list_bias = self.unread.widened(found)
        assert found.mean_degree is not None
        several = len(sample.homes) > 1
        evidence = Evidence(
            mean=as_drawn,
            bias=math.log(biased.high / unbiased.high),
            r_hat=r_hat(chains),
            effective_sample_size=effective_sample_size(chains),
            locality=met.locality,
            crowding=meetings.crowding(sample, draws) if self.is_chain else 1.0,
            seen_too_many=size is not None and size.high < least,
            confined=met.count() < meetings.FEWEST_MEETINGS and self._seen() < 2 * nodes,
            top_share=float(np.bincount(draws.node).max() / len(draws.node)),
            walkers=len(sample.paths),
            steps_per_walker=len(draws.node) / len(sample.paths),
            homes=sample.homes,
            home_means=[self._mean_from(home) for home in range(len(sample.homes))] * several,
            homes_meet=not several or meetings.homes_meet(sample),
            unread=self.unread.objection,
            list_bias=list_bias,
            cap=doubts.silent_cap(sample),
        )
        against = objection(evidence)
        caveats = found.caveats
        if against:
            size = None
        elif size is None:
            caveats += (_NO_SIZE,)
        elif not self.is_chain and dispersion(sample) > _MOST_DISPERSION_FOR_SIZE:
            size, caveats = None, (*caveats, _CLUSTERED)
        else:
            size = size._replace(high=size.high * (1 + self.unread.out_of_reach))
            size = Interval(*(round(max(each, least)) for each in size))
        value, low, high = found.mean_degree
        widest = max(high - low for low, high in found.intervals.values())
        growth = against and against.growth
        return replace(
            found,
            size=size,
            error=max((high - low) / value, widest) / 2,
            convergence="not_converged" if against else "converged",
            verdict=in_words(evidence._replace(mean=found.mean_degree), against, nodes),
            caveats=caveats,
            r_hat=evidence.r_hat,
            effective_sample_size=evidence.effective_sample_size,
            home_mean_degrees=tuple(evidence.home_means) if any(evidence.home_means) else (),
            queries_needed=math.ceil(growth * len(sample.degree)) if growth else None,
        )

    def _distribution_of(self, draws: Draws) -> Distribution:
        return Distribution(self._table.degrees, self._table.by_batch(draws), self.tilt)

    def _mean_from(self, home: int) -> Interval | None:
        own = self.draws.from_home(home)
        if np.count_nonzero(own.weight) < FEWEST_NODES // 2:
            return None
        return self._distribution_of(own).mean_of(self._table.degrees, 3 / len(own.node))

    def _deviations(self, mean: float) -> Floats:
        """Each draw's pull w (k − mean) on the mean degree, with a row for each series."""
        draws = self.draws
        pulls = draws.weight * (self._sample.degree[draws.node] - round(mean, 9))
        return draws.in_rows(pulls)

    def _seen(self) -> int:
        return len(self._sample.graph.ids)

    def _label(self) -> str:
        parts = ["visit counts"] * self.is_chain + ["flow balance"] * self._balances
        parts += ["neighbours' degrees"] * self._table.uses_neighbors
        return "degree-corrected by " + ", ".join(parts)
