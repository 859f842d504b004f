"""A comparison as a plot."""

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from crawler.report.style import COLORS, MARKERS, literal, new_figure, plain_log_ticks, save_figure
from simulator.experiments.comparison_table import by_budget, service_in_words
from simulator.experiments.standings import YARDSTICK, Standing, Standings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def plot_comparison(comparison: Standings, path: str | os.PathLike[str] | None) -> "Figure":
    """A panel for each measure: against requests where only their budget varies."""
    budgets = by_budget(comparison)
    others = {(row.max_queries, row.steps) for row in comparison.rows}
    draw = _curves if len(budgets) > 1 and len(others) == 1 else _marks
    figure, guides = draw(budgets)
    runs = f"means of {comparison.runs:,} runs; bars are ± 2 standard errors; {guides}"
    title = (literal(comparison.graph), service_in_words(comparison), runs)
    figure.suptitle("\n".join(filter(None, title)), fontsize="medium")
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
