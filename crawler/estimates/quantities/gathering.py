"""Every further quantity of a run, each with its verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from crawler.estimates.correction import Correction
from crawler.estimates.findings import (
    BY_DEGREE,
    QUANTITIES,
    DrawOrder,
    Inference,
    Interval,
    Verdict,
    attribute_key,
)
from crawler.estimates.quantities.arcs import Arcs
from crawler.estimates.quantities.attributes import attribute
from crawler.estimates.quantities.structure import Structure
from crawler.estimates.quantities.tail import fitted_tail
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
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
    weights, order = _weights(sample, None if found.correction == "census" else correction())
    weighted = Weighted.of(sample.graph, weights, order)
    of_run = Verdict(found.converged, "" if found.converged else "the run has not converged")
    verdicts: dict[str, Verdict] = {}

    def judged(key: str, estimator: Callable[[], tuple[Found, Sequence[Reading]]]) -> Found | None:
        try:
            result, readings = estimator()
        except Unsupported as reason:
            verdicts[key] = Verdict(False, str(reason))
            return None
        verdicts[key] = of_run
        return result if readings is not None else None

    def single(key: str, estimator: Callable[[], Reading]) -> Interval | None:
        return judged(key, lambda: ((reading := estimator()).interval, [reading]))

    arcs = Arcs(sample, weighted)
    fields: dict[str, Any] = {
        "in_degree": judged("in_degree", partial(arcs.degrees, "in")),
        "out_degree": judged("out_degree", partial(arcs.degrees, "out")),
        "reciprocity": single("reciprocity", arcs.reciprocity),
    }
    is_walk = order is not None and correction().is_chain and sample.crosses_links_evenly
    structure = Structure(sample, weighted, is_walk=is_walk)
    fields["edges"] = single("edges", partial(structure.edges, found))
    for key in ("clustering", "transitivity", "assortativity"):
        fields[key] = single(key, getattr(structure, key))
    for key, curve in BY_DEGREE.items():
        fields[curve] = getattr(structure, curve)() if fields[key] else []
    if tail := judged("tail_exponent", lambda: ((fit := fitted_tail(weighted)), [fit.exponent])):
        fields |= {"tail_exponent": tail.exponent.interval, "tail_lowest_degree": tail.lowest}
    of = partial(attribute, weighted, sample.numbers, sample.readable)
    attributes = {
        name: judged(attribute_key(name), partial(of, sample.graph.attributes[name]))
        for name in names
    }
    verdicts["weights"] = of_run
    return replace(
        found, **fields, attributes=attributes, verdicts=verdicts, weights=weights, draw_order=order
    )


def _why_no_weights(found: Inference) -> str:
    if found.convergence == "too_little_data":
        return f"fewer than {FEWEST_NODES} nodes were read"
    if found.correction == "census":
        return "every node named was fetched, but the lists are not known to be whole"
    return f"the run has no valid weights ({found.correction.removeprefix('uncorrected: ')})"


def _weights(
    sample: Sample, correction: Correction | None
) -> tuple[dict[str, float], DrawOrder | None]:
    weights, order = sample.readable * 1.0, None
    if correction:
        draws = correction.draws
        weights *= correction.weights * (draws.of_nodes(len(weights)) > 0)
        series = (draws.node, draws.lengths, draws.homes)
        node, lengths, homes = (tuple(each.tolist()) for each in series)
        # Nodes out of reach would have the lowest degrees, as if the weights were tilted.
        tilt = float(correction.tilt + correction.unread.out_of_reach)
        order = DrawOrder(node, lengths, homes, tilt)
    shares = zip(sample.graph, (weights / np.sum(weights)).tolist(), sample.readable, strict=True)
    return {node: share for node, share, readable in shares if readable}, order
