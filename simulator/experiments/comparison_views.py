"""A comparison as a table and as a plot."""

import math
import os
import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from crawler.report.style import COLORS, MARKERS, literal, new_figure, plain_log_ticks, save_figure
from crawler.text import printable
from simulator.experiments.standings import YARDSTICK, Standing, Standings
from simulator.graphs.paged import Service

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
_PANELS = {
    "ks": "KS of the estimate",
    "kl": "KL of the estimate (nats)",
    "information": "information, V / N",
    "bias": "bias, log(estimated ÷ true mean degree)",
    "converged": "runs called converged",
    "coverage": "of those, intervals that hold the mean degree",
}
_COLUMNS = 3
_IDEALS = {"bias": 0.0, "coverage": 0.95}


def as_table(comparison: Standings) -> str:
    """Plain text: the tables of each budget, best KS first."""
    lines = [
        printable(comparison.graph),
        f"N = {comparison.nodes:,}, mean degree {comparison.mean_degree:,.2f}, "
        f"runs = {comparison.runs:,}, seed {comparison.seed}",
        *textwrap.wrap(_service(comparison), 80),
    ]
    shows_cost = bool(comparison.service or comparison.rows[0].max_requests)
    tables = [(_TRUST_HEADER, _trust_cells), *[(_COST_HEADER, _cost_cells)] * shows_cost]
    for budget, rows in _by_budget(comparison).items():
        rows.sort(key=lambda row: row.ks)
        lines += ["", f"Budget: {budget}", *_aligned([_HEADER, *map(_cells, rows)])]
        for header, cells in tables:
            lines += ["", *(f"  {line}" for line in _aligned([header, *map(cells, rows)]))]
    return "\n".join([*lines, "", *textwrap.wrap(_LEGEND + _COST_LEGEND * shows_cost, 80)])


def plot_comparison(comparison: Standings, path: str | os.PathLike[str] | None) -> "Figure":
    """A panel for each measure: against requests where only their budget varies."""
    budgets = _by_budget(comparison)
    others = {(row.max_queries, row.steps) for row in comparison.rows}
    draw = _curves if len(budgets) > 1 and len(others) == 1 else _marks
    figure, guides = draw(budgets)
    figure.suptitle(
        "\n".join(
            filter(
                None,
                (
                    literal(comparison.graph),
                    _service(comparison),
                    f"means of {comparison.runs:,} runs; bars are ± 2 standard errors; {guides}",
                ),
            )
        ),
        fontsize="medium",
    )
    plain_log_ticks(figure)
    if path is not None:
        save_figure(figure, path)
    return figure


def _curves(budgets: dict[str, list[Standing]]) -> tuple["Figure", str]:
    """A curve for each strategy."""
    curves = list(zip(*sorted(budgets.values(), key=lambda r: r[0].max_requests or 0), strict=True))
    requests = [row.max_requests or 0 for row in curves[0]]
    figure, panels = new_figure(len(_PANELS) // _COLUMNS, _COLUMNS, panel=(3.9, 3.5))
    for axes, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for series, rows in enumerate(curves):
            is_yardstick = rows[0].strategy == YARDSTICK
            axes.errorbar(
                requests,
                _values(rows, measure),
                yerr=_bars(rows, measure),
                fmt=":" if is_yardstick else f"{MARKERS[series % len(MARKERS)]}-",
                color="0.3" if is_yardstick else COLORS[series % len(COLORS)],
                markersize=4,
                label=literal(rows[0].label),
            )
        if measure in _IDEALS:
            axes.axhline(_IDEALS[measure], color="0.4", linewidth=1, zorder=1)
        if measure in ("converged", "coverage"):
            axes.set_ylim(-0.04, 1.04)
            axes.yaxis.set_major_formatter("{x:.0%}")
        elif measure in ("ks", "kl") and all(all(_values(rows, measure)) for rows in curves):
            axes.set_yscale("log")
        axes.set(xscale="log", xlabel="requests", xlim=(requests[0] / 1.2, requests[-1] * 1.2))
        axes.set_title(title, fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    return figure, "grey lines mark no bias and 95%"


def _marks(budgets: dict[str, list[Standing]]) -> tuple["Figure", str]:
    """A line for each strategy, with a mark for each budget."""
    largest = list(budgets.values())[-1]
    order = sorted(range(len(largest)), key=lambda place: largest[place].ks)
    names = [literal(largest[place].label) for place in order]
    size = (3.7, 1.4 + 0.3 * len(order))
    figure, panels = new_figure(len(_PANELS) // _COLUMNS, _COLUMNS, panel=size)
    for number, (axes, (measure, title)) in enumerate(zip(panels, _PANELS.items(), strict=True)):
        for series, (budget, rows) in enumerate(budgets.items()):
            color = COLORS[series % len(COLORS)]
            ordered = [rows[place] for place in order]
            # Shares often tie, so each budget has a height of its own.
            shift = 0.5 * ((series + 0.5) / len(budgets) - 0.5)
            axes.errorbar(
                _values(ordered, measure),
                [line + shift for line in range(len(order))],
                xerr=_bars(ordered, measure),
                fmt=MARKERS[series % len(MARKERS)],
                color=color,
                label=budget,
            )
            if number < _COLUMNS:
                yardstick = next(row for row in rows if row.strategy == YARDSTICK)
                axes.axvline(getattr(yardstick, measure), color=color, linestyle=":", linewidth=1)
        if measure in _IDEALS:
            axes.axvline(_IDEALS[measure], color="0.4", linewidth=1, zorder=1)
        if measure in ("converged", "coverage"):
            axes.set_xlim(-0.04, 1.04)
            axes.xaxis.set_major_formatter("{x:.0%}")
        elif measure in ("ks", "kl") and all(all(_values(r, measure)) for r in budgets.values()):
            axes.set_xscale("log")
        elif measure != "bias":
            axes.set_xlim(left=0)
        axes.set_yticks(range(len(order)), [""] * len(names) if number % _COLUMNS else names)
        axes.set(xlabel=title, ylim=(len(order) - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure, "dotted lines mark uniform sampling, and solid ones no bias and 95%"


def _values(rows: Sequence[Standing], measure: str) -> list[float]:
    return [math.nan if (value := getattr(row, measure)) is None else value for row in rows]


def _bars(rows: Sequence[Standing], measure: str) -> list[float]:
    return [2 * (getattr(row, f"{measure}_error", 0) or 0) for row in rows]


def _service(comparison: Standings) -> str:
    """The imitated service in a few words, or nothing."""
    if comparison.service is None:
        return ""
    service = Service(**comparison.service)
    facts = (
        f"{service.paging} pages of {service.page_size:,}",
        _ORDERS[service.order],
        service.reach and f"at most {service.reach:,} entries a list",
        not service.lengths and "no lengths",
        service.two_lists and "out- and in-lists",
        service.hidden and f"{service.hidden * 100:g}% of nodes hide a list",
    )
    return ", ".join(str(fact) for fact in facts if fact)


def _by_budget(comparison: Standings) -> dict[str, list[Standing]]:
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
