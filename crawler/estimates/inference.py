"""From what a run fetched to P(k), its intervals, the network's size and a verdict."""

from collections import Counter

import numpy as np

from crawler.estimates.divergence import normalized
from crawler.estimates.findings import Inference, Interval
from crawler.estimates.flow import link_flows
from crawler.estimates.intervals import mean_interval, share_intervals, size_interval
from crawler.estimates.overlap import overlap_of
from crawler.estimates.sample import Sample, sample_of
from crawler.estimates.smoothing import smoothed, typical_weight
from crawler.estimates.verdict import FEWEST_NODES, judge, why_not_mixed
from crawler.estimates.weights import Weights, weigh
from crawler.walking.expedition import Expedition
from crawler.walking.strategies.baselines import Metropolis
from crawler.walking.strategies.paper import StackWalker
from crawler.walking.walker import Walker

# More one-sided links than a graph that changes during a crawl would explain.
_MOST_ONE_SIDED = 0.2

_OUT_LINKS = (
    "P(k) is the share of the fetched nodes with k out-links. Nodes that many others link to are "
    "over-counted, and those that none links to are never met, so it is not the network's "
    "distribution. No correction is valid without in-links."
)
_REACHABLE = (
    "P(k) is exact for the out-degrees of the nodes that home can reach. Nodes that it cannot "
    "reach by out-links are not counted, and it says nothing about in-degrees."
)
_NO_CORRECTION = (
    "P(k) is the share of the fetched nodes with degree k. The strategy declares no correction, "
    "so whatever it prefers, usually hubs, is over-counted."
)


def infer(expedition: Expedition) -> Inference:
    """The best reconstruction of P(k) for the run as it stands."""
    out_links = _REACHABLE if expedition.exhausted else _OUT_LINKS
    if expedition.directed:
        return _uncorrected(expedition, "out-links only", out_links)
    sample = sample_of(expedition)
    if sample.one_sided_share > _MOST_ONE_SIDED:
        evidence = f"{sample.one_sided_share:.0%} of the links checked are listed at one end only"
        caveat = f"{evidence}, so the lists are taken to be out-links. {out_links}"
        return _uncorrected(expedition, "the lists look like out-links", caveat)
    if expedition.exhausted:
        return _census(expedition)
    if expedition.walkers[0].correction == "none":
        return _uncorrected(expedition, "the strategy declares none", _NO_CORRECTION)
    if sample.readable.sum() < 2:
        verdict = "Too little to tell: only home has been read."
        return Inference(normalized(_fetched_counts(expedition)), "none", verdict=verdict)
    return _corrected(expedition, sample)


def _corrected(expedition: Expedition, sample: Sample) -> Inference:
    walker = expedition.walkers[0]
    flows = link_flows(sample, random_walk=walker.correction == "walk")
    weights = weigh(sample, flows, _usual_bias(walker))
    overlaps = [overlap_of(sample, flows, division) for division in sample.steps.divisions]
    met = weights.of_node > 0
    degree, weight = sample.degree[met], weights.of_node[met]
    link_ends = 1 / overlaps[0].apart.rate if overlaps[0].apart.rate else np.inf
    rough_size = max(link_ends / float(weight @ degree), len(degree))
    degrees, shares = smoothed(degree, weight, rough_size)
    estimate = dict(zip(degrees.tolist(), shares.tolist(), strict=True))
    correction, caveats = _label(sample, weights), _caveats(expedition, sample)

    readable = int(sample.readable.sum())
    if readable < FEWEST_NODES:
        verdict = (
            f"Too little to tell: {readable} nodes were read, and a verdict needs {FEWEST_NODES}. "
            "P(k) is a rough guess."
        )
        return Inference(estimate, correction, verdict=verdict, caveats=caveats)

    not_mixed = why_not_mixed(sample, overlaps, expedition.walkers)
    mean = mean_interval(weights, float(shares @ degrees), mixed=not not_mixed)
    unit = typical_weight(degree, weight, degrees)
    intervals, tails = share_intervals(weights, degrees, shares, unit, mixed=not not_mixed)
    convergence, verdict = judge(readable, not_mixed, mean)
    size = None
    if convergence == "converged":
        size = size_interval(sample, flows, overlaps[0], weights, mean)
        if size is None:
            caveats += ("The stretches of the crawl meet too seldom to tell the network's size.",)
    widest = max(high - low for low, high in intervals.values())
    error = max((mean.high - mean.low) / mean.value, widest) / 2
    return Inference(
        estimate, correction, intervals, tails, mean, size, error, convergence, verdict, caveats
    )


def _usual_bias(walker: Walker) -> float:
    """How far the flow balance tends to miss the cumulative distribution, early in a crawl.

    It grows as a strategy departs from a random walk.
    """
    if walker.correction == "walk":
        return 0.01
    return 0.027 if isinstance(walker, StackWalker | Metropolis) else 0.08


def _label(sample: Sample, weights: Weights) -> str:
    parts = ["degree-corrected by flow balance"]
    parts += ["visit counts"] * (weights.from_visits > 0.05)
    parts += ["neighbours' degrees"] * (sample.free_degrees == "used")
    return ", ".join(parts)


def _caveats(expedition: Expedition, sample: Sample) -> tuple[str, ...]:
    caveats = []
    if sample.free_degrees == "wrong":
        caveats.append(
            "The neighbours' degrees that the source gave disagree with the lists that were "
            "fetched, so they are not in the estimate."
        )
    if not sample.steps.settled.any() and expedition.walkers[0].correction != "walk":
        caveats.append(
            "This is not a plain random walk: its intervals are widened for bias, and it may "
            "have seen only home's community. For P(k) and the size, 'survey' does better."
        )
    return tuple(caveats)


def _fetched_counts(expedition: Expedition) -> Counter[int]:
    return Counter(answer.degree for answer in expedition.known.values() if answer.readable)


def _uncorrected(expedition: Expedition, reason: str, caveat: str) -> Inference:
    return Inference(
        normalized(_fetched_counts(expedition)),
        f"uncorrected: {reason}",
        convergence="not_applicable",
        verdict=f"No verdict, as no correction applies: {reason}.",
        caveats=(caveat,),
    )


def _census(expedition: Expedition) -> Inference:
    counts = _fetched_counts(expedition)
    estimate, size = normalized(counts), counts.total()
    mean = sum(k * count for k, count in counts.items()) / size
    tails, at_least = {}, size
    for k in estimate:
        tails[k] = (at_least / size, at_least / size)
        at_least -= counts[k]
    cut_off = any(answer.status == "cut_off" for answer in expedition.known.values())
    return Inference(
        estimate,
        "census",
        intervals={k: (p, p) for k, p in estimate.items()},
        tail_intervals=tails,
        mean_degree=Interval(mean, mean, mean),
        size=Interval(size, size, size),
        error=0.0,
        convergence="converged",
        verdict="Converged: every node that home can reach was fetched, so P(k) is exact.",
        caveats=("Nodes that only a cut-off list would have named are not counted.",) * cut_off,
    )
