"""The quantities beyond P(k), as rows for `export`."""

from collections.abc import Iterator
from typing import Any

from crawler.errors import InputError
from crawler.estimates.findings import (
    BY_DEGREE,
    QUANTITIES,
    SIDES,
    AttributeEstimate,
    DegreeEstimate,
    Interval,
    Verdict,
    attribute_key,
)
from crawler.report.quantity_wording import interval_of, verdict_of
from crawler.store.record import RunRecord

QUANTITY_COLUMNS = ("quantity", "attribute", "category", *Interval._fields, *Verdict._fields)
SIDE_COLUMNS = ("degree", "estimate", "low", "high", "tail_low", "tail_high")
CURVE_COLUMNS = ("quantity", "lowest", "highest", "degree", *Interval._fields)

_Numbers = tuple[float | None, ...]


def quantity_rows(result: RunRecord) -> Iterator[dict[str, Any]]:
    """A row for each number of a run. One that it cannot tell has only its reason."""

    def row(names: tuple[str | None, ...], numbers: _Numbers | None, verdict: Verdict) -> Any:
        values = (*names, *(numbers or [None] * 3), verdict.converged, verdict.reason or None)
        return dict(zip(QUANTITY_COLUMNS, values, strict=True))

    for name in ("mean_degree", "size"):
        interval = getattr(result, name)
        reason = "" if result.converged else result.verdict
        if interval is None and not reason:
            reason = " ".join(result.caveats) or "the run cannot tell it"
        yield row((name, None, None), interval, Verdict(not reason, reason))
    for key in QUANTITIES:
        name = f"mean_{key}" if key in SIDES else key
        yield row((name, None, None), interval_of(result, key), verdict_of(result, key))
    lowest = (result.tail_lowest_degree, None, None)
    yield row(("tail_lowest_degree", None, None), lowest, verdict_of(result, "tail_exponent"))
    for attribute, found in result.attributes.items():
        verdict = verdict_of(result, attribute_key(attribute))
        for name, category, numbers in _of_attribute(found):
            yield row((name, attribute, category), numbers, verdict)


def side_of(result: RunRecord, side: str) -> DegreeEstimate:
    """The distribution of one of `SIDES`, or an error that says why the run has none."""
    found: DegreeEstimate | None = getattr(result, side)
    if found is None:
        reason = verdict_of(result, side).reason
        raise InputError(f"this run has no {SIDES[side]} distribution: {reason}")
    return found


def side_rows(result: RunRecord, side: str) -> list[dict[str, Any]]:
    """The distribution of in-degrees or of out-degrees, with a row for each degree."""
    found = side_of(result, side)
    rows = []
    for k in sorted({*found.estimate, *found.intervals}):
        bounds = (*found.intervals.get(k, [None] * 2), *found.tail_intervals.get(k, [None] * 2))
        rows.append(dict(zip(SIDE_COLUMNS, (k, found.estimate.get(k, 0.0), *bounds), strict=True)))
    return rows


def curve_rows(result: RunRecord) -> list[dict[str, Any]]:
    """Clustering and the neighbours' mean degree, with a row for each range of degrees."""
    rows = [
        dict(zip(CURVE_COLUMNS, (curve.removesuffix("_by_degree"), *span, *mean), strict=True))
        for curve in BY_DEGREE.values()
        for *span, mean in getattr(result, curve)
    ]
    if not rows:
        reason = verdict_of(result, "clustering").reason or "too few nodes were read"
        raise InputError(f"this run has no means by degree: {reason}")
    return rows


def _of_attribute(
    found: AttributeEstimate | None,
) -> Iterator[tuple[str, str | None, _Numbers | None]]:
    if found is None or found.shares is None:
        yield "mean", None, found.mean if found else None
    if found is None:
        return
    for category, share in (found.shares or {}).items():
        yield "share", category, share
    if found.other_values:
        yield "other_share", None, found.other_share
        yield "other_values", None, (found.other_values, None, None)
    yield "missing_share", None, found.missing_share
    yield "missing", None, (found.missing, None, None)
