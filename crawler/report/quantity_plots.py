"""Figures of the quantities beyond P(k)."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from crawler.estimates.findings import SIDES, DegreeBin, Interval
from crawler.report.degree_plot import (
    ESTIMATE,
    RAW,
    draw_distribution,
    drawn_degrees,
    tail_of,
    without_stretching,
)
from crawler.report.fonts import legible
from crawler.report.formatting import brief
from crawler.report.scoring import ScoredRun
from crawler.report.style import new_figure, plain_log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ATTRIBUTES = 6
MOST_VALUES = 12


def directions_figure(run: ScoredRun) -> "Figure | None":
    """A row for the in-degrees and one for the out-degrees: P(k), and its tail."""
    sides = [side for side in SIDES if getattr(run.result, side)]
    if not sides:
        return None
    figure, panels = new_figure(len(sides), 2, panel=(5.2, 3.5))
    for place, axes in enumerate(panels):
        draw_distribution(axes, drawn_degrees(run, sides[place // 2]), tail=bool(place % 2))
    return figure


def structure_figure(run: ScoredRun) -> "Figure | None":
    """Clustering and the neighbours' mean degree, by degree."""
    result = run.result
    curves = {
        "clustering $C(k)$": result.clustering_by_degree,
        r"neighbours' mean degree $k_\mathrm{nn}(k)$": result.neighbor_degree_by_degree,
    }
    curves = {name: bins for name, bins in curves.items() if any(b.degree > 0 for b in bins)}
    if not curves:
        return None
    figure, panels = new_figure(1, len(curves))
    for axes, (name, bins) in zip(panels, curves.items(), strict=True):
        _draw_bins(axes, [each for each in bins if each.degree > 0])
        axes.set(xlabel="degree $k$", ylabel=name)
    if len(entries := panels[0].get_legend_handles_labels()[0]) > 1:
        figure.legend(handles=entries, loc="outside upper right", ncols=2, frameon=False)
    plain_log_ticks(figure)
    return figure


def tail_figure(run: ScoredRun) -> "Figure | None":
    """The estimated tail, with the power law that was fitted to it."""
    from scipy.special import zeta

    result = run.result
    exponent, lowest = result.tail_exponent, result.tail_lowest_degree
    if exponent is None or lowest is None:
        return None
    figure, (axes,) = new_figure(panel=(6.4, 4.2))
    draw_distribution(axes, drawn_degrees(run)._replace(raw=None), tail=True)
    tail = tail_of(result.estimate)
    mass = max((share for k, share in tail.items() if k >= lowest), default=0.0)
    highest = max(lowest, *tail)
    degrees = np.geomspace(lowest, highest, 200)
    # As in the fit, the law ends at the highest degree.
    beyond = zeta(exponent.value, degrees) - zeta(exponent.value, highest + 1)
    with without_stretching(axes):
        fitted = mass * beyond / beyond[0]
        label = f"power law from $k$ = {lowest:,}\n" + rf"$\gamma$ = {brief(exponent)}"
        axes.plot(degrees, fitted, "D--", color=RAW, ms=5, markevery=[0], label=label, zorder=4)
    axes.legend(frameon=False, loc="lower left")
    return figure


def attributes_figure(run: ScoredRun) -> "Figure | None":
    """The shares of each attribute that is text, the commonest values first."""
    with_shares = ((name, found.shares) for name, found in run.result.attributes.items() if found)
    drawn = dict(islice(((n, shares) for n, shares in with_shares if shares), MOST_ATTRIBUTES))
    if not drawn:
        return None
    heights = [min(len(shares), MOST_VALUES) + 0.2 for shares in drawn.values()]
    size = (7.5, 0.9 + 0.26 * sum(heights) / len(drawn))
    figure, panels = new_figure(len(drawn), panel=size, heights=heights)
    for axes, (name, shares) in zip(panels, drawn.items(), strict=True):
        _draw_shares(axes, name, dict(islice(shares.items(), MOST_VALUES)))
    panels[-1].set_xlabel("share of the nodes that have a value")
    return figure


def _draw_bins(axes: "Axes", bins: Sequence[DegreeBin]) -> None:
    degrees = [each.degree for each in bins]
    values, lows, highs = np.array([each.mean for each in bins], float).T
    # Zeros are common in clustering, and a log axis would drop them in silence.
    is_wide = values.min() > 0 and values.max() > 10 * values.min()
    axes.set(xscale="log", yscale="log" if is_wide else "linear")
    axes.plot(degrees, values, "o-", color=ESTIMATE, ms=4, lw=0.9, label="estimate", clip_on=False)
    if (lows < highs).any():
        # One loose interval must not flatten the curve.
        ceiling = 1.5 * values.max() or highs.max()
        axes.update_datalim([(degrees[0], min(highs.max(), ceiling))])
        with without_stretching(axes):
            lows, highs = np.clip([lows, highs], values.min() / 1e3, ceiling * 1e3)
            axes.vlines(degrees, lows, highs, ESTIMATE, alpha=0.4, label="95% interval")
    if not is_wide:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])


def _draw_shares(axes: "Axes", name: str, shares: Mapping[str, Interval]) -> None:
    from matplotlib.ticker import PercentFormatter

    places = range(len(shares))
    values, lows, highs = np.array(list(shares.values()), float).T
    axes.barh(places, values, 0.7, color=ESTIMATE, alpha=0.55)
    axes.hlines(places, lows, highs, "black", lw=1.1)
    (title, *labels), fonts = legible([name, *shares])
    axes.set_title(title, loc="left", fontfamily=fonts)
    axes.set_yticks(places, labels, fontfamily=fonts)
    axes.set_ylim(len(shares) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False, axis="y")
