"""A comparison as a table."""

import textwrap
from itertools import groupby

from crawler.text import printable
from simulator.experiments.standings import Standing, Standings
from simulator.graphs.paged import Service

_HEADER = ("strategy", "KS", "KL", "KS raw", "KL raw", "information")
_TRUST_HEADER = ("", "bias", "converged", "mean degree held", "size held")
_COST_HEADER = ("", "lists", "queries", "requests")
_COST_LEGEND = " It pays only for the requests that tell a degree, and nothing is hidden from it."
_ORDERS = {
    "stored": "in the order of ids",
    "random": "in random order",
    "best": "best linked first",
    "least": "least linked first",
}
_LEGEND = (
    "KS and KL score each strategy's estimate, and raw the paper's histogram: lower is better. "
    "Information is the share of nodes brought home, or fetched by a strategy that does not "
    "return. Bias is the mean of log(estimated ÷ true mean degree): +0.1 is about 10% high. Held "
    "is how many of the converged runs' 95% intervals hold the truth. ± is a standard error. "
    "Uniform draws nodes at random: a yardstick that no crawler has."
)


def as_table(comparison: Standings) -> str:
    """Plain text: the tables of each budget, best KS first."""
    lines = [
        printable(comparison.graph),
        f"N = {comparison.nodes:,}, mean degree {comparison.mean_degree:,.2f}, "
        f"runs = {comparison.runs:,}, seed {comparison.seed}",
        *textwrap.wrap(service_in_words(comparison), 80),
    ]
    shows_cost = bool(comparison.service or comparison.rows[0].max_requests)
    tables = [(_TRUST_HEADER, _trust_cells), *[(_COST_HEADER, _cost_cells)] * shows_cost]
    for budget, rows in by_budget(comparison).items():
        rows.sort(key=lambda row: row.ks)
        lines += ["", f"Budget: {budget}", *_aligned([_HEADER, *map(_cells, rows)])]
        for header, cells in tables:
            lines += ["", *(f"  {line}" for line in _aligned([header, *map(cells, rows)]))]
    return "\n".join([*lines, "", *textwrap.wrap(_LEGEND + _COST_LEGEND * shows_cost, 80)])


def service_in_words(comparison: Standings) -> str:
    """The imitated service in a few words, or nothing."""
    if comparison.service is None:
        return ""
    service = Service(**comparison.service)
    is_half = service.two_lists and service.hide != "both"
    what = f"their {service.hide}-links" if is_half else "their links"
    facts = (
        f"{service.paging} pages of {service.page_size:,}",
        _ORDERS[service.order],
        service.reach and f"at most {service.reach:,} entries a list",
        not service.lengths and "no lengths",
        service.two_lists and "out- and in-lists",
        service.hidden and f"{service.hidden * 100:g}% of nodes hide {what}",
    )
    return ", ".join(str(fact) for fact in facts if fact)


def by_budget(comparison: Standings) -> dict[str, list[Standing]]:
    """The rows under each budget's name."""
    return {budget: list(rows) for budget, rows in groupby(comparison.rows, _budget)}


def _budget(row: Standing) -> str:
    limits = {"queries": row.max_queries, "steps": row.steps, "requests": row.max_requests}
    return " and ".join(f"{limit:,} {unit}" for unit, limit in limits.items() if limit)


def _cells(row: Standing) -> tuple[str, ...]:
    return (
        printable(row.label),
        f"{row.ks:.4f}" + ("" if row.ks_error is None else f" ± {row.ks_error:.4f}"),
        *(f"{value:.4f}" for value in (row.kl, row.ks_raw, row.kl_raw, row.information)),
    )


def _trust_cells(row: Standing) -> tuple[str, ...]:
    error = "" if row.bias_error is None else f" ± {row.bias_error:.3f}"
    return (
        printable(row.label),
        "-" if row.bias is None else f"{row.bias:+z.3f}{error}",
        "-" if row.converged is None else f"{row.converged:.0%}",
        _held(row.coverage, row.intervals),
        _held(row.size_coverage, row.size_intervals),
    )


def _cost_cells(row: Standing) -> tuple[str, ...]:
    return printable(row.label), row.lists or "-", f"{row.queries:,.0f}", f"{row.requests:,.0f}"


def _held(share: float | None, intervals: int) -> str:
    return "-" if share is None else f"{share:.0%} of {intervals:,}"


def _aligned(table: list[tuple[str, ...]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in table]
