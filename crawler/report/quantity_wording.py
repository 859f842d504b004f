"""The quantities beyond P(k), as a few lines for a terminal and as tables for a page."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from crawler.estimates.findings import (
    NO_DIRECTIONS,
    QUANTITIES,
    SIDES,
    AttributeEstimate,
    DegreeEstimate,
    Interval,
    Verdict,
    attribute_key,
)
from crawler.report.formatting import brief, digits, shortened
from crawler.report.scoring import ScoredRun
from crawler.report.wording import Grid, bands_grid
from crawler.store.record import RunRecord
from crawler.text import counted

NAMES = {
    "in_degree": "mean in-degree",
    "out_degree": "mean out-degree",
    "tail_exponent": "tail exponent",
}
LEGEND = (
    "Reciprocity is the share of arcs that are returned. The quantities below it ignore direction. "
    "Clustering is the mean over nodes, with 0 below degree 2."
)
ATTRIBUTE_LEGEND = (
    "Means and shares are over the nodes that have a value. The mean of a boolean is the share "
    "for which it is true."
)
EXPORTED = "export --what quantities"

_ATTRIBUTES_IN_LINES, _VALUES_IN_LINES = 6, 3
_ATTRIBUTES_IN_TABLE, _VALUES_IN_TABLE = 40, 20
_DETAIL = re.compile("(, (and|which|whose)|:) .*")
_UNKNOWN = Verdict(False, "it was not estimated")


def interval_of(result: RunRecord, key: str) -> Interval | None:
    """One of `QUANTITIES`, or the mean of one that is a distribution."""
    found: Interval | DegreeEstimate | None = getattr(result, key)
    return found.mean if isinstance(found, DegreeEstimate) else found


def verdict_of(result: RunRecord, key: str) -> Verdict:
    """A quantity's verdict, also in a result that a user has put together."""
    return result.verdicts.get(key, _UNKNOWN)


def heading(result: RunRecord) -> str:
    """What stands above `lines`."""
    found = [*(interval_of(result, key) for key in QUANTITIES), *result.attributes.values()]
    if result.correction == "census" or not any(found):
        return "Further quantities"
    return "Further quantities, with 95% intervals" + ", not converged" * (not result.converged)


def lines(result: RunRecord) -> list[tuple[str, str]]:
    """What was estimated, each with its heading; and then what was not, by reason."""
    shown: list[tuple[str, str]] = []
    absent: dict[str, list[str]] = defaultdict(list)
    unsettled: dict[str, list[str]] = defaultdict(list)

    def note(key: str, name: str, title: str, text: str | None) -> None:
        converged, reason = verdict_of(result, key)
        if text is None:
            absent[reason].append(name)
            return
        # A run that has not converged says so once, for all its numbers.
        if result.converged and not converged:
            unsettled[reason].append(name)
            text += ", not converged"
        shown.append((title, text))

    for key in QUANTITIES:
        interval, name = interval_of(result, key), _name(key)
        text = interval and brief(interval, whole=key == "edges") + _fitted_from(result, key)
        note(key, name.removeprefix("mean "), name.capitalize(), text)
    for name, found in islice(result.attributes.items(), _ATTRIBUTES_IN_LINES):
        name, key = shortened(name), attribute_key(name)
        note(key, name, "Attribute", f"{name}: {_attribute_text(found)}" if found else None)

    if not shown and len(absent) == 1:
        return [("Not estimated", next(iter(absent)))]
    if (more := len(result.attributes) - _ATTRIBUTES_IN_LINES) > 0:
        shown.append(("", f"and {counted(more, 'more attribute')}: see {EXPORTED}"))
    absent.pop(NO_DIRECTIONS, None)
    return [*shown, *_grouped("Not converged", unsettled), *_grouped("Not estimated", absent)]


def quantities_grid(result: RunRecord) -> Grid:
    """Every quantity, with its verdict or the reason why there is none."""
    rows = [
        [
            _name(key) + _fitted_from(result, key),
            *_cells(interval := interval_of(result, key), whole=key == "edges"),
            _verdict_text(result, key, is_estimated=interval is not None),
        ]
        for key in QUANTITIES
    ]
    return Grid(["quantity", "estimate", "95% interval", "verdict"], rows, ends_in_text=True)


def attributes_grid(result: RunRecord) -> Grid:
    """Each attribute's mean or commonest values, and what is missing."""
    rows = []
    for name, found in islice(result.attributes.items(), _ATTRIBUTES_IN_TABLE):
        parts = list(_attribute_rows(found)) if found else [["", *_cells(None)]]
        is_estimated = bool(found and (found.mean or found.shares is not None))
        verdict = _verdict_text(result, attribute_key(name), is_estimated=is_estimated)
        rows.append([shortened(name), *parts[0], verdict])
        rows += (["", *part, ""] for part in parts[1:])
    if (more := len(result.attributes) - _ATTRIBUTES_IN_TABLE) > 0:
        rows.append([f"{more:,} more", "", "", "", f"see {EXPORTED}"])
    header = ["attribute", "", "estimate", "95% interval", "verdict"]
    return Grid(header, rows, text_columns=2, ends_in_text=True)


def directions_grid(run: ScoredRun) -> Grid | None:
    """The in-degree and out-degree distributions in bands of degree, if there are any."""
    columns: dict[str, Mapping[int, float]] = {}
    for side, name in SIDES.items():
        if found := getattr(run.result, side):
            columns[name] = found.estimate
            if side in run.sides:
                columns[f"true {name}"] = run.sides[side].truth
    return bands_grid(columns)[0] if columns else None


def _name(key: str) -> str:
    return NAMES.get(key, key)


def _fitted_from(result: RunRecord, key: str) -> str:
    lowest = result.tail_lowest_degree
    return f", from degree {lowest:,}" if key == "tail_exponent" and lowest else ""


def _grouped(title: str, by_reason: Mapping[str, Iterable[str]]) -> list[tuple[str, str]]:
    """Several reasons are cut to their main clauses, which many share. The page has them whole."""
    groups: dict[str, list[str]] = defaultdict(list)
    for reason, names in by_reason.items():
        groups[_DETAIL.sub("", reason) if len(by_reason) > 1 else reason] += names
    texts = [f"{', '.join(names)}: {reason}" for reason, names in groups.items()]
    return [("" if place else title, text) for place, text in enumerate(texts)]


def _unlisted(found: AttributeEstimate, listed: int) -> int:
    return max(len(found.shares or ()) - listed, 0) + (found.other_values or 0)


def _attribute_text(found: AttributeEstimate) -> str:
    parts = [f"mean {brief(found.mean)}"] if found.mean else []
    for value, share in islice((found.shares or {}).items(), _VALUES_IN_LINES):
        parts.append(f"{shortened(value)} {brief(share, percent=True)}")
    if more := _unlisted(found, _VALUES_IN_LINES):
        parts.append(counted(more, "other value") if parts else f"{more:,} values, none common")
    text = ", ".join(parts) or "no estimate"
    return text + (f"; missing at {counted(found.missing, 'node')} read" if found.missing else "")


def _attribute_rows(found: AttributeEstimate) -> Iterator[list[str]]:
    if found.mean:
        yield ["mean", *_cells(found.mean)]
    shares = list((found.shares or {}).items())
    for value, share in shares[:_VALUES_IN_TABLE]:
        yield [shortened(value), *_cells(share, percent=True)]
    if more := _unlisted(found, _VALUES_IN_TABLE):
        name = f"({counted(more, 'other value')})"
        if len(shares) <= _VALUES_IN_TABLE:
            yield [name, *_cells(found.other_share, percent=True)]
        else:
            rest = 1 - sum(share.value for _, share in shares[:_VALUES_IN_TABLE])
            yield [name, f"{rest:.1%}", "-"]
    if found.missing or not (found.mean or found.shares is not None):
        name = f"(missing at {counted(found.missing, 'node')} read)"
        yield [name, *_cells(found.missing_share, percent=True)]


def _cells(interval: Interval | None, **style: bool) -> list[str]:
    if interval is None:
        return ["-", "-"]
    value, bounds = digits(interval, **style)
    return [value, bounds or "exact"]


def _verdict_text(result: RunRecord, key: str, *, is_estimated: bool) -> str:
    converged, reason = verdict_of(result, key)
    if not is_estimated:
        return f"not estimated: {reason}" if reason else "not estimated"
    return "converged" if converged else f"not converged: {reason}"
