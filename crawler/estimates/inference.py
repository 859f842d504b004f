"""From what a run fetched to P(k), its intervals, the network's size and a verdict."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from crawler.estimates import doubts
from crawler.estimates.correction import Correction
from crawler.estimates.divergence import normalized
from crawler.estimates.findings import Inference, Interval
from crawler.estimates.meetings import homes_meet
from crawler.estimates.quantities.gathering import with_quantities
from crawler.estimates.unread import Unread
from crawler.estimates.verdict import first_budget
from crawler.text import counted
from crawler.walking.sample import Sample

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


def infer(sample: Sample, *, quantities: bool = False) -> Inference:
    """The best reconstruction of P(k) for a run as it stands and, if asked, all else it tells."""
    correction = cache(lambda: Correction(sample))
    found = _by_kind_of_sample(sample, correction)
    caveats: list[str] = []
    if found.unread_share is None:
        unread = Unread(sample, sample.readable.astype(float))
        caveats += unread.caveats()
        found = replace(found, unread_share=unread.share)
    if quantities:
        found = with_quantities(found, sample, correction)
    if cap := doubts.silent_cap(sample):
        caveats.append(
            f"Many lists have exactly {cap:,} entries, and none has more. The source probably cuts "
            "them off there: check how it pages."
        )
    if spellings := doubts.two_spellings(sample):
        caveats.append(
            "{!a} and {!a} differ only in letter case or Unicode form and have the same "
            "neighbours, but are counted as two nodes. If they are one, spell home as the source "
            "does, or set `fold_case` in a profile.".format(*spellings)
        )
    return replace(found, caveats=(*found.caveats, *caveats))


def _by_kind_of_sample(sample: Sample, correction: Callable[[], Correction]) -> Inference:
    exhausted = sample.exhausted
    out_links = _REACHABLE if exhausted and not _doubt_about_lists(sample) else _OUT_LINKS
    if sample.directed:
        return _uncorrected(sample, "out-links only", out_links)
    if (one_sided := doubts.one_sided_share(sample)) > _MOST_ONE_SIDED:
        evidence = f"{one_sided:.0%} of the links checked are listed at one end only"
        caveat = f"{evidence}, so the lists are taken to be out-links. {_OUT_LINKS}"
        return _uncorrected(sample, "the lists look like out-links", caveat)
    if exhausted:
        return _census(sample)
    if not sample.correctable:
        return _uncorrected(sample, "the strategy declares none", _NO_CORRECTION)
    if sample.readable.sum() < 2:
        verdict = "Too little to tell: only home has been read."
        estimate = normalized(_fetched_counts(sample))
        needed = first_budget(len(sample.graph))
        return Inference(estimate, "none", verdict=verdict, queries_needed=needed)
    return correction().inference()


def _fetched_counts(sample: Sample) -> Counter[int]:
    return Counter(sample.degree[sample.readable].tolist())


def _uncorrected(sample: Sample, reason: str, caveat: str) -> Inference:
    return Inference(
        normalized(_fetched_counts(sample)),
        f"uncorrected: {reason}",
        convergence="not_applicable",
        verdict=f"No verdict, as no correction applies: {reason}.",
        caveats=(caveat,),
    )


def _doubt_about_lists(sample: Sample) -> str | None:
    if short := int(doubts.short_lists(sample).sum()):
        return f"{counted(short, 'list is', 'lists are')} cut off or short of the source's count"
    if cap := doubts.silent_cap(sample):
        return f"the source seems to cut its lists off at {cap:,}"
    return "two ids may be one node" if doubts.two_spellings(sample) else None


def _census(sample: Sample) -> Inference:
    counts = _fetched_counts(sample)
    estimate, size = normalized(counts), counts.total()
    if doubt := _doubt_about_lists(sample):
        return Inference(
            estimate,
            "census",
            size=Interval(size, size, math.inf) if sample.cut_off.any() else None,
            convergence="not_converged",
            verdict=f"Not converged: every node that the lists name was fetched, but {doubt}.",
            caveats=("Nodes that only a cut-off list would have named are not counted.",)
            * bool(sample.cut_off.any()),
        )
    mean = sum(k * count for k, count in counts.items()) / size
    tails, at_least = {}, size
    for k in estimate:
        tails[k] = (at_least / size, at_least / size)
        at_least -= counts[k]
    verdict = "Converged: every node that home can reach was fetched, so P(k) is exact."
    if len(sample.homes) > 1 and not homes_meet(sample):
        verdict = (
            "Converged: the homes never meet, as they lie in separate components. Every node of "
            "those was fetched, so P(k) is exact for them together."
        )
    return Inference(
        estimate,
        "census",
        intervals={k: (p, p) for k, p in estimate.items()},
        tail_intervals=tails,
        mean_degree=Interval(mean, mean, mean),
        size=Interval(size, size, size),
        error=0.0,
        convergence="converged",
        verdict=verdict,
    )
