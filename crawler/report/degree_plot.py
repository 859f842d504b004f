"""P(k) and its tail, in a figure of ours or in the user's own axes."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crawler.errors import InputError
from crawler.estimates.divergence import normalized
from crawler.estimates.findings import SIDES
from crawler.report.quantity_tables import side_of
from crawler.report.scoring import ScoredRun
from crawler.report.style import COLORS, literal, log_scale_from_zero, new_figure, plain_log_ticks
from crawler.settings import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ESTIMATE, RAW = COLORS[:2]
_SINGLE_DEGREES = 20
_BIN_GROWTH = 1.25
# Stands for 0 at the foot of an interval, below any log axis.
_FLOOR = 1e-15


def tail_of(distribution: Mapping[int, float]) -> dict[int, float]:
    """P(K ≥ k)."""
    degrees = sorted(distribution, reverse=True)
    return dict(zip(degrees, accumulate(distribution[k] for k in degrees), strict=True))


def log_points(values: Mapping[int, float]) -> tuple[list[int], list[float]]:
    """What the axes of `degree_axes` can show."""
    degrees = sorted(k for k, value in values.items() if value > 0)
    return degrees, [values[k] for k in degrees]


class Bins:
    """Single degrees first, and then widening bins, without which a long tail is a smear."""

    def __init__(self, *distributions: Mapping[int, float]) -> None:
        degrees = [k for distribution in distributions for k in distribution if k > 0] or [1]
        self.has_zero = any(distribution.get(0) for distribution in distributions)
        self.highest = max(degrees)
        self.single_below = max(_SINGLE_DEGREES, 5 * min(degrees))
        self._edges = [self.single_below]
        while self._edges[-1] <= self.highest:
            self._edges.append(min(math.ceil(self._edges[-1] * _BIN_GROWTH), self.highest + 1))

    def points(self, values: Mapping[int, float]) -> tuple[list[float], list[float]]:
        """Each bin's centre, and its mean probability for one degree."""
        means: dict[float, float] = defaultdict(float)
        for k, value in zip(*log_points(values), strict=True):
            place = bisect_right(self._edges, k)
            start, stop = self._edges[place - 1 : place + 1] if place else (k, k + 1)
            means[math.sqrt(start * (stop - 1))] += value / (stop - start)
        return list(means), list(means.values())


class Degrees(NamedTuple):
    """One distribution to draw, with what it is set against."""

    name: str
    estimate: Mapping[int, float]
    intervals: Mapping[int, tuple[float, float]]
    tail_intervals: Mapping[int, tuple[float, float]]
    truth: Mapping[int, float] | None
    raw: Mapping[int, float] | None = None


def drawn_degrees(run: ScoredRun, of: str = "degree") -> Degrees:
    """A run's distribution of "degree", or of one of `SIDES`."""
    result = run.result
    if of == "degree":
        raw = normalized(result.degree_counts)
        mean = result.mean_degree
        is_bound = result.unread_share and mean and math.isinf(mean.high)
        name = "lower bound on the degree" if is_bound else of
        return Degrees(
            name, result.estimate, result.intervals, result.tail_intervals, run.truth, raw
        )
    if of not in SIDES:
        raise InputError(f"of must be degree, in_degree or out_degree, not {of!r}")
    found = side_of(result, of)
    truth = run.sides[of].truth if of in run.sides else None
    return Degrees(SIDES[of], found.estimate, found.intervals, found.tail_intervals, truth)


def degree_axes(
    axes: "Axes", truth: Mapping[int, float] | None, bins: Bins, *, tail: bool, name: str = "degree"
) -> None:
    """Set up the axes of P(k) or of its tail, and draw the truth if there is one."""
    axes.set(yscale="log", xlabel=f"{name} $k$")
    axes.set_ylabel(r"$P(K \geq k)$" if tail else "$P(k)$")
    # An earlier result may have drawn degree 0 into the user's axes.
    if bins.has_zero or axes.get_xscale() == "symlog":
        log_scale_from_zero(axes, bins.highest)
    else:
        axes.set_xscale("log")
    if truth and tail:
        axes.step(*log_points(tail_of(truth)), color="black", lw=1.1, label="truth", zorder=3)
    elif truth:
        axes.plot(*bins.points(truth), ".-", color="black", lw=0.9, ms=3, label="truth")


def distribution_figure(
    degrees: Degrees, ax: Any = None, *, tail: bool = False, label: str | None = None
) -> "Figure":
    """Draw into a pair of axes, into one, or into a new figure. See `CrawlResult.plot`."""
    panels = new_figure(1, 1 if tail else 2)[1] if ax is None else _users_axes(ax)
    for axes, is_tail in zip(panels, [tail] if len(panels) == 1 else [False, True], strict=True):
        draw_distribution(axes, degrees, label, tail=is_tail)
    figure: Any = panels[0].figure
    whole: Figure = figure.figure  # The axes may be in a subfigure.
    return whole


def _users_axes(given: Any) -> list["Axes"]:
    from matplotlib.axes import Axes

    panels = listed(getattr(given, "flat", given))
    if len(panels) not in (1, 2) or not all(isinstance(axes, Axes) for axes in panels):
        raise InputError("ax must be one matplotlib Axes, or two: for P(k) and for its tail")
    return panels


def draw_distribution(
    axes: "Axes", drawn: Degrees, label: str | None = None, *, tail: bool
) -> None:
    """P(k) or its tail, with a legend."""
    raw = drawn.raw or {}
    bins = Bins(raw, drawn.estimate, drawn.truth or {})
    degree_axes(axes, drawn.truth, bins, tail=tail, name=drawn.name)
    look: dict[str, Any] = {"label": "estimate", "color": ESTIMATE}
    if label is not None:
        look = {"label": literal(str(label))}
    elif raw and tail:
        # A single degree has no steps to draw, and so needs a marker.
        points = log_points(tail_of(raw))
        axes.step(*points, "s--", color=RAW, markevery=[0], ms=4, label="raw histogram")
    elif raw:
        axes.plot(*bins.points(raw), "s", color=RAW, fillstyle="none", ms=4, label="raw histogram")
    if tail:
        points = log_points(tail_of(drawn.estimate))
        (line,) = axes.step(*points, "o-", markevery=[0], ms=4, **look)
        intervals = drawn.tail_intervals
    else:
        (line,) = axes.plot(*bins.points(drawn.estimate), "o", ms=3.5, **look)
        intervals = {k: v for k, v in drawn.intervals.items() if k < bins.single_below}

    lowest = 0 if bins.has_zero else 1
    degrees = sorted(k for k, (low, high) in intervals.items() if k >= lowest and low < high)
    lows = [max(intervals[k][0], _FLOOR) for k in degrees]
    highs = [intervals[k][1] for k in degrees]
    if len(values := np.asarray(line.get_xydata())):
        # Room for the intervals' tops, and no zooming in on a distribution of one value.
        first, top = values[0, 0], values[:, 1].max()
        axes.update_datalim([(first, max(highs, default=top)), (first, top / 2)])
    name = "95% interval" if label is None else "_nolegend_"
    with without_stretching(axes):
        if degrees and tail:
            color = line.get_color()
            axes.fill_between(degrees, lows, highs, step="pre", fc=color, alpha=0.2, label=name)
        elif degrees:
            axes.vlines(degrees, lows, highs, line.get_color(), alpha=0.3, label=name, zorder=1)
    axes.legend(frameon=False)
    plain_log_ticks(axes)


@contextmanager
def without_stretching(axes: "Axes") -> Iterator[None]:
    """Intervals may reach 0. Fixing the limits instead would cut off what the user draws next."""
    extent = axes.dataLim.get_points().copy()
    yield
    axes.dataLim.set_points(extent)
    axes.autoscale_view()
