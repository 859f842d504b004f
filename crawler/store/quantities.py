"""The further quantities of a run as JSON, and as rows of the table `quantities`."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Row

from crawler.estimates.findings import (
    BY_DEGREE,
    QUANTITIES,
    AttributeEstimate,
    DegreeBin,
    DegreeEstimate,
    DrawOrder,
    Interval,
    Quantities,
    Verdict,
    attribute_key,
)

_NOT_STORED = Verdict(False, "the run was saved without it; resume the run to get it")
_ATTRIBUTE = attribute_key("")


def as_json(found: Quantities) -> dict[str, Any]:
    """Their keys in `crawl --json`."""
    names = (*QUANTITIES, "attributes", *BY_DEGREE.values(), "tail_lowest_degree", "verdicts")
    return {name: _plain(getattr(found, name)) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, Interval | Verdict | DegreeBin):
        return _plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def as_rows(found: Quantities) -> list[tuple[Any, ...]]:
    """A row for each verdict, without the run's number."""
    rows = []
    for name, verdict in found.verdicts.items():
        interval, details = _parts(found, name)
        text = None if details is None else json.dumps(_plain(details))
        rows.append((name, *(interval or (None, None, None)), *verdict, text))
    return rows


def _parts(found: Quantities, name: str) -> tuple[Interval | None, Any]:
    if name == "weights":
        return None, found.draw_order and found.draw_order._asdict()
    if name.startswith(_ATTRIBUTE):
        attribute = found.attributes[name.removeprefix(_ATTRIBUTE)]
        return (None, None) if attribute is None else (attribute.mean, attribute)
    value = getattr(found, name)
    if isinstance(value, DegreeEstimate):
        return value.mean, value
    if name in BY_DEGREE:
        return value, getattr(found, BY_DEGREE[name]) or None
    return value, found.tail_lowest_degree if name == "tail_exponent" else None


def from_rows(rows: Iterable[Row[Any]], weights: dict[str, float]) -> Quantities:
    """The reverse of `as_rows`."""
    verdicts = dict.fromkeys(QUANTITIES, _NOT_STORED)
    fields: dict[str, Any] = {"attributes": {}, "weights": weights or None}
    for row in rows:
        name, details = row.name, row.details
        verdicts[name] = Verdict(row.converged, row.reason)
        if name.startswith(_ATTRIBUTE):
            attribute = details and AttributeEstimate(_attribute_of(details))
            fields["attributes"][name.removeprefix(_ATTRIBUTE)] = attribute
        elif name == "weights" and details:
            tilt = details.pop("tilt")
            series = {key: tuple(each) for key, each in details.items()}
            fields["draw_order"] = DrawOrder(**series, tilt=tilt)
        elif row.value is not None:
            fields |= _fields_of(name, Interval(row.value, row.low, row.high), details)
    verdicts.setdefault("weights", _NOT_STORED)
    return Quantities(**fields, verdicts=verdicts)


def _attribute_of(details: dict[str, Any]) -> dict[str, Any]:
    def restored(key: str, part: Any) -> Any:
        if key == "shares":
            return {label: Interval(**share) for label, share in part.items()}
        return Interval(**part) if isinstance(part, dict) else part

    return {key: restored(key, part) for key, part in details.items()}


def _fields_of(name: str, interval: Interval, details: Any) -> dict[str, Any]:
    if name in ("in_degree", "out_degree"):
        estimate = {int(k): share for k, share in details["estimate"].items()}
        intervals, tails = (
            {int(k): (low, high) for k, (low, high) in details[key].items()}
            for key in ("intervals", "tail_intervals")
        )
        return {name: DegreeEstimate(estimate, intervals, tails, interval)}
    if name in BY_DEGREE:
        bins = [DegreeBin(**each | {"mean": Interval(**each["mean"])}) for each in details or ()]
        return {name: interval, BY_DEGREE[name]: bins}
    return {name: interval} | ({"tail_lowest_degree": details} if name == "tail_exponent" else {})
