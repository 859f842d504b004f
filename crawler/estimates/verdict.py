"""Whether a crawl has converged, and the reason in plain words."""

from collections.abc import Sequence

from crawler.estimates.findings import Convergence, Interval
from crawler.estimates.overlap import Overlap
from crawler.estimates.sample import Sample
from crawler.walking.walker import Walker

FEWEST_NODES = 100
_FEWEST_NODES_PER_WALKER = 20
_WIDEST_MEAN = 0.3
_MOST_LOCALITY = 1.6
# A crawl that is no random walk may circle near home, where its stretches agree too easily.
_MOST_LOCALITY_IF_TETHERED = 1.2
_AMPLE_MEETINGS = 8


def why_not_mixed(sample: Sample, overlaps: list[Overlap], walkers: Sequence[Walker]) -> str | None:
    """The sign, if any, that the crawl has seen one region rather than the whole."""
    if sample.fetched < _FEWEST_NODES_PER_WALKER * len(walkers):
        return f"each of the {len(walkers):,} walkers has gone only a few steps from home"
    most = _MOST_LOCALITY if walkers[0].correction == "walk" else _MOST_LOCALITY_IF_TETHERED
    for within, near, far, _ in overlaps:
        local = near.rate > most * far.rate
        if far.evidence < _AMPLE_MEETINGS:
            # In a vast network stretches hardly meet, and a few do at the seams between them.
            local &= near.evidence >= 2 and near.rate > 0.03 * within.rate
            if len(sample.degree) < 1.9 * sample.fetched:
                return "the crawl has few ways on, and may be confined to one region"
        if local:
            return "each stretch of the crawl keeps to a region of its own"
    return None


def judge(fetched: int, not_mixed: str | None, mean: Interval) -> tuple[Convergence, str]:
    """The verdict on a crawl that is long enough to be judged."""
    width = mean.high / mean.value - 1
    if not_mixed:
        return "not_converged", (
            f"Not converged: {not_mixed}. The true error may be larger than the intervals show."
        )
    if width > _WIDEST_MEAN:
        return "not_converged", (
            f"Not converged: stretches of the crawl fix the mean degree only to {width:.0%}. "
            "More queries are needed."
        )
    return "converged", (
        f"Converged: stretches of the crawl agree, and its {fetched:,} nodes fix the mean degree "
        f"to {width:.1%}."
    )
