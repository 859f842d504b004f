"""Counts of the untidy things that a run met."""

from collections import Counter

import numpy as np

from crawler.walking.crawled_graph import CrawledGraph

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


def count_irregularities(graph: CrawledGraph, *, directed: bool) -> dict[str, int]:
    """A count for each key of `DESCRIPTIONS`. Out-links are one-sided by nature."""
    counts: Counter[str] = Counter()
    for facts, degree in zip(graph.facts, graph.degrees, strict=True):
        counts[facts.status] += 1
        counts["self_loops"] += facts.self_loops
        counts["repeats"] += facts.repeats
        if facts.status == "complete" and facts.reported_degree is not None:
            counts["count_mismatches"] += facts.reported_degree != degree
    if not directed:
        inner = graph.inner_links()
        complete = np.array([facts.status == "complete" for facts in graph.facts])
        counts["one_sided_links"] = int(np.sum(complete[inner.head] & ~inner.returned))
    return {kind: counts[kind] for kind in DESCRIPTIONS}
