"""The figures of a report."""

import math
import os
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from crawler.errors import HomewalkError, InputError
from crawler.estimates.divergence import normalized, score
from crawler.report.scoring import ScoredRun, ScoredRuns, Truth, scored
from crawler.report.style import (
    COLORS,
    MARKERS,
    figure_format,
    literal,
    new_figure,
    plain_log_ticks,
    save_figure,
)
from crawler.store.record import RunRecord
from crawler.text import printable
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ESTIMATE, _RAW = COLORS[:2]
_SINGLE_DEGREES = 20
_BIN_GROWTH = 1.25
_MOST_WALKERS_DRAWN = 8
_MOST_TRIPS_DRAWN = 2000
_LINE_STYLES = ("-", "--", ":", "-.")


class Plate(NamedTuple):
    """A figure, with a name for its file and a caption."""

    name: str
    figure: "Figure"
    caption: str


def run_plates(run: ScoredRun) -> Iterator[Plate]:
    """The figures of one run."""
    name = f"run-{run.label.split()[0]}"
    caption = "P(k) and its tail: the estimate, with its 95% interval where one can be given, "
    caption += "the raw histogram and the truth." if run.truth else "and the raw histogram."
    caption += " On the left, high degrees are averaged in widening bins."
    yield Plate(f"{name}-distribution", _distribution_figure(run), caption)
    if run.result.trips:
        figure, panels = new_figure(1, 2)
        _draw_trips(panels, run.result.trips)
        caption = "q and q_UB at each return home, and the efficiency: nodes brought home a step."
        if run.result.settings.walkers > 1:
            caption += f" One line for each walker, up to {_MOST_WALKERS_DRAWN}."
        yield Plate(f"{name}-trips", figure, caption)


def comparison_plates(report: ScoredRuns) -> Iterator[Plate]:
    """The figures that hold all the runs."""
    runs = report.scored_runs
    if len(runs) > 1:
        yield Plate("estimates", _estimates_figure(runs), "Every run's estimate.")
    if report.truth_name:
        runs = [run for run in runs if run.truth]
        caption = "Distance from the truth as the queries were spent."
    else:
        caption = (
            "With no truth, the distance from each run's own final estimate as the queries were "
            "spent. It shows whether the estimate has settled, not whether it is right."
        )
    if report.truth_name or any(run.result.checkpoints for run in runs):
        yield Plate("kl-by-queries", _history_figure(runs), caption)


def save_figures(report: ScoredRuns, folder: Path, format: str) -> list[Path]:
    """Write every figure into a folder."""
    suffix = figure_format(f"figure.{format}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HomewalkError(f"cannot make the folder {folder}: {error.strerror}") from error
    paths = []
    for plates in (comparison_plates(report), *map(run_plates, report.scored_runs)):
        for plate in plates:
            paths.append(folder / f"{plate.name}.{suffix}")
            save_figure(plate.figure, paths[-1])
    return paths


def plot_result(
    result: RunRecord, path: str | os.PathLike[str] | None, *, truth: Truth | None
) -> "Figure":
    """P(k) and its tail for one result."""
    run = scored(result, truth)
    if run.unscored_because:
        raise InputError(f"the truth does not fit: {run.unscored_because}")
    figure = _distribution_figure(run)
    if path is not None:
        save_figure(figure, path)
    return figure


def _tail(distribution: Mapping[int, float]) -> dict[int, float]:
    degrees = sorted(distribution, reverse=True)
    return dict(zip(degrees, accumulate(distribution[k] for k in degrees), strict=True))


def _points(values: Mapping[int, float]) -> tuple[list[int], list[float]]:
    """What a log-log plot can show."""
    degrees = sorted(k for k, value in values.items() if k > 0 and value > 0)
    return degrees, [values[k] for k in degrees]


class _Bins:
    """Single degrees first, and then widening bins, without which a long tail is a smear."""

    def __init__(self, *distributions: Mapping[int, float]) -> None:
        degrees = [k for distribution in distributions for k in distribution if k > 0] or [1]
        self.single_below = max(_SINGLE_DEGREES, 5 * min(degrees))
        self._edges = [self.single_below]
        while self._edges[-1] <= max(degrees):
            self._edges.append(min(math.ceil(self._edges[-1] * _BIN_GROWTH), max(degrees) + 1))

    def points(self, values: Mapping[int, float]) -> tuple[list[float], list[float]]:
        """Each bin's centre, and its mean probability for one degree."""
        means: dict[float, float] = defaultdict(float)
        for k, value in zip(*_points(values), strict=True):
            place = bisect_right(self._edges, k)
            start, stop = self._edges[place - 1 : place + 1] if place else (k, k + 1)
            means[math.sqrt(start * (stop - 1))] += value / (stop - start)
        return list(means), list(means.values())


def _degree_panels() -> tuple["Figure", "Axes", "Axes"]:
    figure, (mass, tail) = new_figure(1, 2)
    mass.set(xscale="log", yscale="log", xlabel="degree $k$", ylabel="$P(k)$")
    tail.set(xscale="log", yscale="log", xlabel="degree $k$", ylabel=r"$P(K \geq k)$")
    return figure, mass, tail


def _draw_truth(mass: "Axes", tail: "Axes", truth: Mapping[int, float], bins: _Bins) -> None:
    mass.plot(*bins.points(truth), ".-", color="black", linewidth=0.9, markersize=3, label="truth")
    tail.step(*_points(_tail(truth)), color="black", linewidth=1.1, label="truth", zorder=3)


def _distribution_figure(run: ScoredRun) -> "Figure":
    result = run.result
    figure, mass, tail = _degree_panels()
    raw = normalized(result.degree_counts)
    bins = _Bins(raw, result.estimate, run.truth or {})
    if run.truth:
        _draw_truth(mass, tail, run.truth, bins)
    mass.plot(*bins.points(raw), "s", color=_RAW, fillstyle="none", ms=4, label="raw histogram")
    mass.plot(*bins.points(result.estimate), "o", color=_ESTIMATE, ms=3.5, label="estimate")
    # A single degree has no steps to draw.
    tail.step(*_points(_tail(raw)), "s--", color=_RAW, markevery=[0], ms=4, label="raw histogram")
    tail.step(
        *_points(_tail(result.estimate)),
        "o-",
        color=_ESTIMATE,
        markevery=[0],
        ms=4,
        label="estimate",
    )
    of_single_degrees = {k: v for k, v in result.intervals.items() if k < bins.single_below}
    for axes, intervals in ((mass, of_single_degrees), (tail, result.tail_intervals)):
        # Intervals may reach 0, and must not stretch the axes.
        axes.set_ylim(axes.get_ylim())
        floor = axes.get_ylim()[0]
        degrees = sorted(k for k, (low, high) in intervals.items() if k > 0 and low < high)
        lows = [max(intervals[k][0], floor) for k in degrees]
        highs = [intervals[k][1] for k in degrees]
        if degrees and axes is mass:
            axes.vlines(degrees, lows, highs, _ESTIMATE, alpha=0.3, label="95% interval", zorder=1)
        elif degrees:
            axes.fill_between(
                degrees, lows, highs, step="pre", fc=_ESTIMATE, alpha=0.2, label="95% interval"
            )
        axes.legend(frameon=False)
    plain_log_ticks(figure)
    return figure


def _estimates_figure(runs: Sequence[ScoredRun]) -> "Figure":
    figure, mass, tail = _degree_panels()
    truths = [run.truth for run in runs if run.truth]
    bins = _Bins(*truths, *(run.result.estimate for run in runs))
    if truths and all(truth == truths[0] for truth in truths):
        _draw_truth(mass, tail, truths[0], bins)
    for position, run in enumerate(runs):
        color, marker, line = _look(position)
        estimate, label = run.result.estimate, _legend_text(run)
        mass.plot(*bins.points(estimate), marker, color=color, fillstyle="none", ms=4)
        points = _points(_tail(estimate))
        tail.step(*points, marker + line, color=color, markevery=0.2, ms=4, label=label)
    figure.legend(*tail.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    plain_log_ticks(figure)
    return figure


def _history_figure(runs: Sequence[ScoredRun]) -> "Figure":
    figure, (kl_axes, ks_axes) = new_figure(1, 2)
    for position, run in enumerate(runs):
        result = run.result
        reference = run.truth or result.estimate
        color, marker, _ = _look(position)
        history = [(p.queries, p.estimate, p.degree_counts) for p in result.checkpoints]
        if run.truth:
            history.append((result.queries, result.estimate, result.degree_counts))
        queries = [count for count, _, _ in history]
        curves = {"-": [score(reference, estimate, count) for count, estimate, _ in history]}
        if run.truth:
            curves[":"] = [score(reference, raw, sum(raw.values())) for _, _, raw in history]
        for line, scores in curves.items():
            label = _legend_text(run) + (", raw" if line == ":" else "")
            face = "none" if line == ":" else color
            for axes, values in (
                (kl_axes, [s.kl for s in scores]),
                (ks_axes, [s.ks for s in scores]),
            ):
                axes.plot(queries, values, marker + line, color=color, ms=4, mfc=face, label=label)
    for axes, name in ((kl_axes, "KL (nats)"), (ks_axes, "KS")):
        axes.set(xscale="log", xlabel="queries", ylabel=name)
        # A census is at distance 0, which a log axis cannot show.
        if axes.dataLim.ymin > 1e-9:
            axes.set_yscale("log")
    figure.legend(*kl_axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    plain_log_ticks(figure)
    return figure


def _draw_trips(panels: Sequence["Axes"], trips: Sequence[Trip]) -> None:
    from matplotlib.ticker import MaxNLocator

    q_axes, efficiency_axes = panels
    for position, walker in enumerate(sorted({t.walker for t in trips})[:_MOST_WALKERS_DRAWN]):
        own = list(enumerate((trip for trip in trips if trip.walker == walker), 1))
        own = own[:: -math.ceil(len(own) / _MOST_TRIPS_DRAWN)][::-1]
        numbers = [number for number, _ in own]
        dot = "." if len(own) < 40 else ""
        series = (
            ("$q$", "-", _ESTIMATE, [trip.q for _, trip in own]),
            (r"$q_\mathrm{UB}$", "--", _RAW, [trip.q_ub for _, trip in own]),
        )
        for name, line, color, values in series:
            finite = [math.nan if v is None or math.isinf(v) else v for v in values]
            label = name + (r" $= \infty$" if all(v == math.inf for v in values) else "")
            if any(value is not None for value in values):
                q_axes.plot(
                    numbers, finite, dot + line, color=color, label=None if position else label
                )
        times, efficiencies = zip(*((trip.time, trip.efficiency) for _, trip in own), strict=True)
        efficiency_axes.plot(times, efficiencies, dot + "-", color=COLORS[2])
    q_axes.set(xlabel="trip", ylabel="$q$", ylim=(0, q_axes.get_ylim()[1] * 1.1))
    q_axes.legend(frameon=False)
    top = efficiency_axes.get_ylim()[1] * 1.1
    efficiency_axes.set(xlabel="steps $t$", ylabel="efficiency $E = V / t$", ylim=(0, top))
    for axes in panels:
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _look(position: int) -> tuple[str, str, str]:
    """Colour, marker and line. Black is the truth's, and the cycles differ in length."""
    return (
        COLORS[position % 6],
        MARKERS[position % len(MARKERS)],
        _LINE_STYLES[position // 6 % len(_LINE_STYLES)],
    )


def _legend_text(run: ScoredRun) -> str:
    return literal(printable(run.label))
