"""Signs that the lists themselves are not what they seem."""

import unicodedata

import numpy as np

from crawler.walking.arrays import Flags
from crawler.walking.sample import Sample

_FEWEST_ONE_SIDED = 5
_FEWEST_IN_SPIKE = 3


def one_sided_share(sample: Sample) -> float:
    """Of the links that can be checked, the share that only one end lists; 0 if just a few."""
    inner = sample.inner
    returned = inner.returned[(sample.readable & ~sample.partly_read)[inner.head]]
    one_sided = int(np.sum(~returned))
    return one_sided / len(returned) if one_sided >= _FEWEST_ONE_SIDED else 0.0


def short_lists(sample: Sample) -> Flags:
    """The lists that were cut off, or that fall short of the source's own count."""
    counts = np.array([facts.reported_degree or 0 for facts in sample.graph.facts])
    short: Flags = sample.partly_read | (sample.readable & (counts > sample.listed))
    return short


def silent_cap(sample: Sample) -> int | None:
    """A round length at which many lists end and none goes on, as if paging were hidden."""
    counted = np.array([facts.reported_degree is not None for facts in sample.graph.facts])
    lengths = sample.listed[sample.readable]
    longest = int(lengths.max())
    at_cap = (sample.listed == longest) & ~sample.partly_read & ~counted
    is_round = longest >= 10 and (longest % 5 == 0 or longest.bit_count() == 1)
    just_below = np.bincount(lengths)[longest * 4 // 5 : longest].max(initial=0)
    is_regular = lengths.min() == longest and sample.inner.returned.all()
    is_spike = at_cap.sum() >= max(_FEWEST_IN_SPIKE, 3 * just_below)
    return longest if is_round and is_spike and not is_regular else None


def two_spellings(sample: Sample) -> tuple[str, str] | None:
    """Two fetched ids that differ only in letter case or Unicode form, and have the same list."""
    graph = sample.graph
    first: dict[str, int] = {}
    for position, node in enumerate(graph):
        folded = node.lower() if node.isascii() else unicodedata.normalize("NFC", node).casefold()
        if (other := first.setdefault(folded, position)) != position and sample.listed[position]:
            pair = {graph.numbers[position], graph.numbers[other]}
            ours, theirs = ({*graph.links_of(p).tolist()} - pair for p in (position, other))
            if ours == theirs:
                return graph.ids[graph.numbers[other]], node
    return None
