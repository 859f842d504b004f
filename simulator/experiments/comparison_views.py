"""A comparison as a table and as a plot."""

import os
import textwrap
from itertools import groupby
from typing import TYPE_CHECKING

from crawler.report.style import COLORS, MARKERS, literal, new_figure, plain_log_ticks, save_figure
from crawler.text import printable
from simulator.experiments.standings import YARDSTICK, Standing, Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADER = ("strategy", "KS", "KL", "KS raw", "KL raw", "information", "converged")
_LEGEND = (
    "KS and KL score each strategy's estimate, and raw the paper's histogram: lower is better. "
    "Information is the share of nodes brought home, or fetched by a strategy that does not "
    "return. ± is a standard error. Uniform draws nodes at random: a yardstick that no crawler "
    "has."
)
_PANELS = {
    "ks": "KS of the estimate",
    "kl": "KL of the estimate (nats)",
    "information": "information, V / N",
}


def as_table(comparison: Standings) -> str:
    """Plain text: a table for each budget, best KS first."""
    lines = [
        printable(comparison.graph),
        f"N = {comparison.nodes:,}, runs = {comparison.runs:,}, seed {comparison.seed}",
    ]
    for budget, rows in _by_budget(comparison).items():
        table = [_HEADER, *map(_cells, sorted(rows, key=lambda row: row.ks))]
        first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
        lines += ["", f"Budget: {budget}"]
        for name, *numbers in table:
            lines.append("  ".join([name.ljust(first), *map(str.rjust, numbers, widths)]))
    return "\n".join([*lines, "", *textwrap.wrap(_LEGEND, 80)])


def plot_comparison(comparison: Standings, path: str | os.PathLike[str] | None) -> "Figure":
    """A panel for each measure, with a line for each strategy and a mark for each budget."""
    budgets = _by_budget(comparison)
    largest = list(budgets.values())[-1]
    order = sorted(range(len(largest)), key=lambda place: largest[place].ks)
    figure, panels = new_figure(1, len(_PANELS), panel=(3.7, 1.8 + 0.3 * len(order)))
    for axes, (measure, title) in zip(panels, _PANELS.items(), strict=True):
        for series, (budget, rows) in enumerate(budgets.items()):
            color = COLORS[series % len(COLORS)]
            axes.errorbar(
                [getattr(rows[place], measure) for place in order],
                range(len(order)),
                xerr=[2 * (getattr(rows[place], f"{measure}_error") or 0) for place in order],
                fmt=MARKERS[series % len(MARKERS)],
                color=color,
                label=budget,
            )
            yardstick = next(row for row in rows if row.strategy == YARDSTICK)
            axes.axvline(getattr(yardstick, measure), color=color, linestyle=":", linewidth=1)
        if measure != "information" and all(getattr(row, measure) for row in comparison.rows):
            axes.set_xscale("log")
        else:
            axes.set_xlim(left=0)
        names = [literal(largest[place].label) for place in order]
        axes.set_yticks(range(len(order)), names if axes is panels[0] else [""] * len(names))
        axes.set(xlabel=title, ylim=(len(order) - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(
        f"{literal(comparison.graph)}\nmeans of {comparison.runs:,} runs ± 2 standard errors; "
        "dotted lines mark uniform sampling",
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
        "-" if row.converged is None else f"{row.converged:.0%}",
    )
