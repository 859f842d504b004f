"""Means and shares of what is known of nodes apart from their links."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from crawler.attributes import Value, plain_value
from crawler.errors import InputError
from crawler.estimates.findings import AttributeEstimate, Interval
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.walking.arrays import Flags, Floats, Ints
from crawler.walking.crawled_graph import CrawledGraph

MOST_VALUES = 50


def attribute(
    weighted: Weighted, numbers: Ints, readable: Flags, of: Mapping[int, Value]
) -> tuple[AttributeEstimate, list[Reading]]:
    """One attribute, from its values by node number. It is a number if most of its values are."""
    values = [
        of.get(number) if has_list else None
        for number, has_list in zip(numbers.tolist(), readable.tolist(), strict=True)
    ]
    texts = sum(isinstance(value, str) for value in values)
    is_text = 2 * texts > len(values) - values.count(None)
    labels = sorted({str(value) for value in values if value is not None}) if is_text else []
    code = {label: place for place, label in enumerate(labels)}
    column = np.array(
        [
            math.nan if value is None else code[str(value)] if is_text else _number(value)
            for value in values
        ],
        float,
    )
    missing = np.isnan(column) & readable
    drawn = column[weighted.node]
    found = {
        "missing": int(missing.sum()),
        "missing_share": weighted.mean(np.isnan(drawn) * 1.0).interval,
    }
    if np.isnan(drawn[weighted.draws.weight > 0]).all():
        return AttributeEstimate(found | {"mean": None}), []
    if not is_text:
        mean = weighted.mean(drawn)
        return AttributeEstimate({"mean": mean.interval} | found), [mean]

    known = ~np.isnan(drawn)
    kept = _commonest(weighted, column, len(labels))
    shares = {labels[c]: weighted.share((drawn == c) * 1.0, known * 1.0) for c in kept}
    if len(kept) < len(labels):
        rest = weighted.share((known & ~np.isin(drawn, kept)) * 1.0, known * 1.0)
        found |= {"other_values": len(labels) - len(kept), "other_share": rest.interval}
    intervals = {label: share.interval for label, share in shares.items()}
    return AttributeEstimate({"shares": intervals} | found), list(shares.values())


def mean_of(weighted: Weighted, graph: CrawledGraph, f: Callable[[str], object]) -> Interval:
    """The mean of a function of a node's id, which is called once for each node with a weight."""
    column = np.full(len(graph), math.nan)
    for position in np.unique(weighted.node[weighted.draws.weight > 0]).tolist():
        node = graph.ids[graph.numbers[position]]
        given = f(node)
        value = plain_value(given)
        if isinstance(value, str) and not isinstance(given, int):
            raise InputError(
                f"mean_of needs a number, a boolean or None, but got {repr(given)[:60]} for node "
                f"{node!r}. For the share of one value, return whether the node has it"
            )
        if isinstance(given, float) and math.isinf(given):
            raise InputError(f"mean_of got {given} for node {node!r}, which has no mean")
        column[position] = math.nan if value is None else float(value)
    try:
        return weighted.mean(column[weighted.node]).interval
    except Unsupported as reason:
        raise InputError(f"mean_of has no answer: {reason}") from None


def _number(value: Value) -> float:
    """Among numbers, text counts if it spells one. Any other, such as "n/a", is missing."""
    try:
        number = float(value)
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(str(value).lower(), math.nan)
    return number if math.isfinite(number) else math.nan


def _commonest(weighted: Weighted, column: Floats, values: int) -> list[int]:
    """The codes by falling share. Among very many, one that a single node has is no category."""
    drawn = column[weighted.node]
    known = ~np.isnan(drawn)
    shares = np.bincount(drawn[known].astype(int), weighted.draws.weight[known], values)
    order = np.argsort(-shares, kind="stable")
    if values > MOST_VALUES:
        holders = np.bincount(column[~np.isnan(column)].astype(int), minlength=values)
        order = order[holders[order] > 1][:MOST_VALUES]
    return list(map(int, order))
