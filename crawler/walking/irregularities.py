"""Counts of the untidy things that a run met."""

from collections import Counter

import numpy as np

from crawler.walking.sample import Sample

DESCRIPTIONS = {
    "missing": "deleted or unknown node (a dead end, not counted in P(k))",
    "private": "private node (a dead end, not counted in P(k))",
    "renamed": "renamed node (the old id is a dead end; only the new id is counted)",
    "cut_off": "list cut off (counted at the reported degree, or else at the length read)",
    "count_mismatches": "list whose length differs from the reported count (the list is used)",
    "one_sided_links": "link listed at one end only, as when a graph changes (kept as read)",
    "self_loops": "self-loop (dropped)",
    "repeats": "repeated neighbour (dropped)",
}


def count_irregularities(sample: Sample) -> dict[str, int]:
    """A count for each key of `DESCRIPTIONS`. Out-links are one-sided by nature."""
    counts: Counter[str] = Counter()
    whole = sample.readable & ~sample.partly_read
    for facts, length, is_whole in zip(
        sample.graph.facts, sample.graph.degrees, whole.tolist(), strict=True
    ):
        counts[facts.status] += 1
        counts["self_loops"] += facts.self_loops
        counts["repeats"] += facts.repeats
        if is_whole and facts.reported_degree is not None:
            counts["count_mismatches"] += facts.reported_degree != length
    counts["cut_off"] = int(sample.cut_off.sum())
    counts["count_mismatches"] += sample.pages.miscounted()
    if not sample.directed:
        inner = sample.inner
        counts["one_sided_links"] = int(np.sum(whole[inner.head] & ~inner.returned))
    return {kind: counts[kind] for kind in DESCRIPTIONS}
