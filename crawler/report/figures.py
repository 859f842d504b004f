"""The figures of a report."""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from crawler.errors import HomewalkError
from crawler.estimates.divergence import score
from crawler.report import quantity_plots
from crawler.report.degree_plot import (
    ESTIMATE,
    RAW,
    Bins,
    degree_axes,
    distribution_figure,
    drawn_degrees,
    log_points,
    tail_of,
)
from crawler.report.scoring import Cost, ScoredRun, ScoredRuns
from crawler.report.style import (
    COLORS,
    MARKERS,
    figure_format,
    literal,
    new_figure,
    plain_log_ticks,
    save_figure,
)
from crawler.store.record import Checkpoint
from crawler.text import printable
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_WALKERS_DRAWN = 8
_MOST_TRIPS_DRAWN = 2000
_LINE_STYLES = ("-", "--", ":", "-.")
_QUANTITY_PLATES = (
    (
        "directions",
        quantity_plots.directions_figure,
        "In-degrees and out-degrees, drawn as P(k) is. Any degree 0 stands left of the log scale.",
    ),
    (
        "structure",
        quantity_plots.structure_figure,
        "Means over the nodes in each range of degrees. Neighbours' degrees that fall with k make "
        "the assortativity negative.",
    ),
    (
        "tail",
        quantity_plots.tail_figure,
        "The estimated tail, and the power law that was fitted to it. The law ends at the highest "
        "degree met, and so bends down there.",
    ),
    (
        "attributes",
        quantity_plots.attributes_figure,
        f"The {quantity_plots.MOST_VALUES} commonest values, at most, of each of the first "
        f"{quantity_plots.MOST_ATTRIBUTES} text attributes. A black line is a 95% interval.",
    ),
)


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
    yield Plate(f"{name}-distribution", distribution_figure(drawn_degrees(run)), caption)
    for kind, draw, caption in _QUANTITY_PLATES:
        if drawn := draw(run):
            yield Plate(f"{name}-{kind}", drawn, caption)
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
        caption = "Distance from the truth as the {} were spent."
    else:
        runs = [run for run in runs if run.result.checkpoints]
        caption = (
            "With no truth, the distance from each run's own final estimate as the {} were "
            "spent. It shows whether the estimate has settled, not whether it is right."
        )
    costs: list[Cost] = [report.kl_by or "queries"]
    if not report.kl_by and any(r.result.requests not in (None, r.result.queries) for r in runs):
        costs.append("requests")
    for cost in costs:
        if drawn := [run for run in runs if getattr(run.result, cost) is not None]:
            yield Plate(f"kl-by-{cost}", _history_figure(drawn, cost), caption.format(cost))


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


def _estimates_figure(runs: Sequence[ScoredRun]) -> "Figure":
    figure, (mass, tail) = new_figure(1, 2)
    truths = [run.truth for run in runs if run.truth]
    bins = Bins(*truths, *(run.result.estimate for run in runs))
    shared = truths[0] if truths and all(truth == truths[0] for truth in truths) else None
    degree_axes(mass, shared, bins, tail=False)
    degree_axes(tail, shared, bins, tail=True)
    for position, run in enumerate(runs):
        color, marker, line = _look(position)
        estimate, label = run.result.estimate, _legend_text(run)
        mass.plot(*bins.points(estimate), marker, color=color, fillstyle="none", ms=4)
        points = log_points(tail_of(estimate))
        tail.step(*points, marker + line, color=color, markevery=0.2, ms=4, label=label)
    figure.legend(*tail.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    plain_log_ticks(figure)
    return figure


def _history_figure(runs: Sequence[ScoredRun], cost: Cost) -> "Figure":
    figure, (kl_axes, ks_axes) = new_figure(1, 2)
    for position, run in enumerate(runs):
        reference = run.truth or run.result.estimate
        color, marker, _ = _look(position)
        spent, history = _history(run, cost)
        curves = {"-": [score(reference, p.estimate, p.queries) for p in history]}
        if run.truth:
            raws = [point.degree_counts for point in history]
            curves[":"] = [score(reference, raw, sum(raw.values())) for raw in raws]
        for line, scores in curves.items():
            label = _legend_text(run) + (", raw" if line == ":" else "")
            face = "none" if line == ":" else color
            for axes, values in (
                (kl_axes, [s.kl for s in scores]),
                (ks_axes, [s.ks for s in scores]),
            ):
                axes.plot(spent, values, marker + line, color=color, ms=4, mfc=face, label=label)
    for axes, name in ((kl_axes, "KL (nats)"), (ks_axes, "KS")):
        axes.set(xscale="log", xlabel=cost, ylabel=name)
        # A census is at distance 0, which a log axis cannot show.
        if axes.dataLim.ymin > 1e-9:
            axes.set_yscale("log")
    figure.legend(*kl_axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    plain_log_ticks(figure)
    return figure


def _history(run: ScoredRun, cost: Cost) -> tuple[list[int], list[Checkpoint]]:
    """What had been spent at each checkpoint, and the checkpoints. A truth scores the end too."""
    result = run.result
    points = list(zip_longest(result.checkpoints, result.checkpoint_requests))
    if run.truth:
        end = Checkpoint(result.queries, result.steps, result.degree_counts, result.estimate)
        points.append((end, result.requests))
    if cost == "queries":
        points = [(point, point.queries) for point, _ in points]
    known = [(point, spent) for point, spent in points if spent is not None]
    return [spent for _, spent in known], [point for point, _ in known]


def _draw_trips(panels: Sequence["Axes"], trips: Sequence[Trip]) -> None:
    from matplotlib.ticker import MaxNLocator

    q_axes, efficiency_axes = panels
    for position, walker in enumerate(sorted({t.walker for t in trips})[:_MOST_WALKERS_DRAWN]):
        own = list(enumerate((trip for trip in trips if trip.walker == walker), 1))
        own = own[:: -math.ceil(len(own) / _MOST_TRIPS_DRAWN)][::-1]
        numbers = [number for number, _ in own]
        dot = "." if len(own) < 40 else ""
        series = (
            ("$q$", "-", ESTIMATE, [trip.q for _, trip in own]),
            (r"$q_\mathrm{UB}$", "--", RAW, [trip.q_ub for _, trip in own]),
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
