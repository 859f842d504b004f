"""Counts of the untidy things that a run met."""

from collections import Counter
from collections.abc import Mapping

from crawler.answer import Answer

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


def _one_sided_links(answers: Mapping[str, Answer]) -> int:
    """The listed links that the complete list at their far end lacks."""
    return sum(
        other.status == "complete" and not other.lists(node)
        for node, answer in answers.items()
        for other in filter(None, map(answers.get, answer.neighbors))
    )


def count_irregularities(answers: Mapping[str, Answer], *, directed: bool) -> dict[str, int]:
    """A count for each key of `DESCRIPTIONS`. Out-links are one-sided by nature."""
    counts: Counter[str] = Counter()
    for answer in answers.values():
        counts[answer.status] += 1
        counts["self_loops"] += answer.self_loops
        counts["repeats"] += answer.repeats
        if answer.status == "complete" and answer.reported_degree is not None:
            counts["count_mismatches"] += answer.reported_degree != len(answer.neighbors)
    if not directed:
        counts["one_sided_links"] = _one_sided_links(answers)
    return {kind: counts[kind] for kind in DESCRIPTIONS}
