"""Every further quantity of a run, each with its verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from crawler.estimates.correction import Correction
from crawler.estimates.findings import (
    BY_DEGREE,
    QUANTITIES,
    Inference,
    Interval,
    Verdict,
    attribute_key,
)
from crawler.estimates.quantities.arcs import Arcs
from crawler.estimates.quantities.attributes import Attributes
from crawler.estimates.quantities.judging import verdict_on
from crawler.estimates.quantities.structure import Structure
from crawler.estimates.quantities.tail import tail_of
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.estimates.quantities.weights import is_walk, node_weights
from crawler.estimates.verdict import FEWEST_NODES
from crawler.walking.sample import Sample

Found = TypeVar("Found")


def with_quantities(
    found: Inference, sample: Sample, correction: Callable[[], Correction]
) -> Inference:
    """The inference, with all else that its weights tell."""
    names = sorted(sample.graph.attributes)
    if found.mean_degree is None:
        verdict = Verdict(False, _why_no_weights(found))
        keys = [*QUANTITIES, *map(attribute_key, names), "weights"]
        return replace(
            found, attributes=dict.fromkeys(names), verdicts=dict.fromkeys(keys, verdict)
        )
    corrected = None if found.correction == "census" else correction()
    weights, order = node_weights(sample, corrected)
    weighted = Weighted.of(sample.graph, weights, order)
    verdicts: dict[str, Verdict] = {}

    def judged(key: str, estimator: Callable[[], tuple[Found, Sequence[Reading]]]) -> Found | None:
        try:
            result, readings = estimator()
        except Unsupported as reason:
            verdicts[key] = Verdict(False, str(reason))
            return None
        verdicts[key] = verdict_on(readings, weighted, found)
        return result

    def single(key: str, estimator: Callable[[], Reading]) -> Interval | None:
        return judged(key, lambda: ((reading := estimator()).interval, [reading]))

    arcs = Arcs(sample, weighted)
    fields: dict[str, Any] = {
        "in_degree": judged("in_degree", partial(arcs.degrees, "in")),
        "out_degree": judged("out_degree", partial(arcs.degrees, "out")),
        "reciprocity": single("reciprocity", arcs.reciprocity),
    }
    structure = Structure(sample, weighted, is_walk=is_walk(sample, corrected))
    fields["edges"] = judged("edges", lambda: (structure.edges(found, corrected), []))
    for key in ("clustering", "transitivity", "assortativity"):
        fields[key] = single(key, getattr(structure, key))
    for key, curve in BY_DEGREE.items():
        fields[curve] = getattr(structure, curve)() if fields[key] else []
    if tail := judged(
        "tail_exponent", lambda: ((fit := tail_of(sample, weighted)), [fit.exponent])
    ):
        fields |= {"tail_exponent": tail.exponent.interval, "tail_lowest_degree": tail.lowest}
    of = Attributes(sample, weighted).estimate
    attributes = {
        name: judged(attribute_key(name), partial(of, sample.graph.attributes[name]))
        for name in names
    }
    verdicts["weights"] = verdict_on([], weighted, found)
    return replace(
        found, **fields, attributes=attributes, verdicts=verdicts, weights=weights, draw_order=order
    )


def _why_no_weights(found: Inference) -> str:
    if found.convergence == "too_little_data":
        return f"fewer than {FEWEST_NODES} nodes were read"
    if found.correction == "census":
        return "every node named was fetched, but the lists are not known to be whole"
    return f"the run has no valid weights ({found.correction.removeprefix('uncorrected: ')})"
