"""A comparison as a table and as a plot."""

import math
import os
import textwrap
from itertools import groupby
from typing import TYPE_CHECKING

from crawler.report.style import COLORS, MARKERS, literal, new_figure, plain_log_ticks, save_figure
from crawler.text import printable
from simulator.experiments.standings import YARDSTICK, Standing, Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADER = ("strategy", "KS", "KL", "KS raw", "KL raw", "information")
_TRUST_HEADER = ("", "bias", "converged", "mean degree held", "size held")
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
    """Plain text: two tables for each budget, best KS first."""
    lines = [
        printable(comparison.graph),
        f"N = {comparison.nodes:,}, mean degree {comparison.mean_degree:,.2f}, "
        f"runs = {comparison.runs:,}, seed {comparison.seed}",
    ]
    for budget, rows in _by_budget(comparison).items():
        rows.sort(key=lambda row: row.ks)
        lines += ["", f"Budget: {budget}", *_aligned([_HEADER, *map(_cells, rows)]), ""]
        lines += [f"  {line}" for line in _aligned([_TRUST_HEADER, *map(_trust_cells, rows)])]
    return "\n".join([*lines, "", *textwrap.wrap(_LEGEND, 80)])


def plot_comparison(comparison: Standings, path: str | os.PathLike[str] | None) -> "Figure":
    """A panel for each measure, with a line for each strategy and a mark for each budget."""
    budgets = _by_budget(comparison)
    largest = list(budgets.values())[-1]
    order = sorted(range(len(largest)), key=lambda place: largest[place].ks)
    names = [literal(largest[place].label) for place in order]
    size = (3.7, 1.4 + 0.3 * len(order))
    figure, panels = new_figure(len(_PANELS) // _COLUMNS, _COLUMNS, panel=size)
    for number, (axes, (measure, title)) in enumerate(zip(panels, _PANELS.items(), strict=True)):
        for series, (budget, rows) in enumerate(budgets.items()):
            color = COLORS[series % len(COLORS)]
            values = [getattr(rows[place], measure) for place in order]
            # Shares often tie, so each budget has a height of its own.
            shift = 0.5 * ((series + 0.5) / len(budgets) - 0.5)
            axes.errorbar(
                [math.nan if value is None else value for value in values],
                [line + shift for line in range(len(order))],
                xerr=[2 * (getattr(rows[place], f"{measure}_error", 0) or 0) for place in order],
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
        elif measure in ("ks", "kl") and all(getattr(row, measure) for row in comparison.rows):
            axes.set_xscale("log")
        elif measure != "bias":
            axes.set_xlim(left=0)
        axes.set_yticks(range(len(order)), [""] * len(names) if number % _COLUMNS else names)
        axes.set(xlabel=title, ylim=(len(order) - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        f"{literal(comparison.graph)}\nmeans of {comparison.runs:,} runs; bars are ± 2 standard "
        "errors; dotted lines mark uniform sampling, and solid ones no bias and 95%",
        fontsize="medium",
    )
    plain_log_ticks(figure)
    if path is not None:
        save_figure(figure, path)
    return figure


def _by_budget(comparison: Standings) -> dict[str, list[Standing]]:
    return {budget: list(rows) for budget, rows in groupby(comparison.rows, _budget)}


def _budget(row: Standing) -> str:
    limits = {"queries": row.max_queries, "steps": row.steps}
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


def _held(share: float | None, intervals: int) -> str:
    return "-" if share is None else f"{share:.0%} of {intervals:,}"


def _aligned(table: list[tuple[str, ...]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in table]
