"""What the terminal and the page both say, as plain text and plain tables."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from crawler.estimates.divergence import SMOOTHING, normalized
from crawler.estimates.findings import SIDES, Interval
from crawler.report.formatting import cost_cells, elapsed, share, with_interval
from crawler.report.scoring import ScoredRun, ScoredRuns
from crawler.store.record import RunRecord
from crawler.text import counted
from crawler.walking.irregularities import DESCRIPTIONS

ENDINGS = {
    "budget_spent": "budget spent",
    "exhausted": "component exhausted: every node that home can reach was fetched",
    "stalled": "stalled: the walk had stopped finding new nodes",
    "target_reached": "target error reached",
    "interrupted": "interrupted; --resume continues it",
    "failed": "stopped by an error; --resume continues it",
    "running": "still running, or killed; shown as last saved",
}

SCORE_LEGEND = (
    "Lower is better. Raw is the paper's histogram, which over-counts hubs. "
    f"{SMOOTHING} Missed is their true share. KS is the largest gap between the cumulative "
    "distributions."
)
BETWEEN_LEGEND = (
    "KL of the column's estimate, with the row's taken as the truth. Runs that agree are near 0, "
    "though runs from one home can share a bias."
)


class Grid(NamedTuple):
    """A table of text. The first `text_columns` are words, the rest numbers."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1
    ends_in_text: bool = False
    """Whether the last column is words too."""

    def is_text(self, place: int) -> bool:
        """Whether a column, counted from 0, holds words."""
        return place < self.text_columns or (self.ends_in_text and place == len(self.header) - 1)

    def without(self, *names: str) -> "Grid":
        """The table less some columns of numbers."""
        kept = [place for place, name in enumerate(self.header) if name not in names]
        header, *rows = ([row[place] for place in kept] for row in (self.header, *self.rows))
        return self._replace(header=header, rows=rows)


def title(run: ScoredRun) -> str:
    """A run's number, strategy and source."""
    result = run.result
    number, strategy = run.label.split(" ", 1)
    if result.settings.q is not None:
        strategy += f" (q = {result.settings.q:g})"
    return f"Run {number}: {strategy} on {result.source}"


def facts(result: RunRecord) -> list[tuple[str, str]]:
    """The lines of a run's summary, each with its heading."""
    walkers = result.settings.walkers
    homes = ("home " if len(result.homes) == 1 else "homes ") + " and ".join(result.homes)
    lines = [
        ("Ended", ENDINGS[result.status]),
        ("Start", f"{homes}, seed {result.seed}, {counted(walkers, 'walker')}"),
        ("Cost", cost(result)),
    ]
    if result.settings.lists == "sampled":
        lines.append(("Lists", "sampled, where the source allows (--lists whole reads all pages)"))
    if result.unread_share:
        where = "lie in cut-off or hidden parts of lists"
        lines.append(("Unread", f"{share(result.unread_share)} of all link ends {where}"))
    if result.trips:
        line = f"{counted(result.visited, 'node')} brought home"
        line += f" in {counted(len(result.trips), 'trip')}"
        last = result.trips[-1]
        if result.strategy == "adaptive" and last.q is not None:
            line += f"; last q = {last.q:.3f}, q_UB = {last.q_ub:.3f}"
        lines.append(("Trips", line))
    lines.append(("Estimate", result.correction))
    if result.mean_degree:
        lines.append(("Mean degree", with_interval(result.mean_degree, ",.2f")))
    for home, mean in zip(result.homes, result.home_mean_degrees, strict=False):
        if mean:
            lines.append(("  by home", f"{with_interval(mean, ',.2f')} from {home}"))
    if result.size:
        lines.append(("Network size", with_interval(result.size, ",.0f", " nodes")))
    if result.r_hat is not None:
        size = f"effective sample size {result.effective_sample_size:,.0f}"
        lines.append(("Diagnostics", f"R-hat {result.r_hat:.3f}, {size}"))
    return lines


def caveats(run: ScoredRun) -> list[str]:
    """All that a reader should know before trusting a run."""
    result = run.result
    lines = []
    unreadable = sum(result.irregularities[kind] for kind in ("missing", "private", "renamed"))
    stranded = result.queries - unreadable - result.visited - len(result.homes)
    if result.lost:
        who = "The walker was" if result.settings.walkers == 1 else None
        who = who or f"Of {result.settings.walkers} walkers, {result.lost} got"
        lines.append(
            f"{who} lost, and never came home. What was fetched is kept, but the raw histogram "
            "counts only the nodes brought home."
        )
    elif stranded > result.queries / 10:
        lines.append(
            f"{stranded:,} of the {result.queries:,} fetched nodes were met after the last return "
            "home. They are kept, but are not in the raw histogram."
        )
    lines += result.caveats
    for kind, count in result.irregularities.items():
        if count:
            lines.append(f"{count:,} × {DESCRIPTIONS[kind]}.")
    if run.unscored_because:
        lines.append(f"Not scored: {run.unscored_because}.")
    return lines


def degree_bands(largest: int, smallest: int) -> list[range]:
    """At most about a dozen bands of degree, widening geometrically."""
    growth = max(((largest + 1) / max(smallest, 1)) ** (1 / 12), 1.01)
    bands = []
    start = smallest
    while start <= largest:
        stop = min(max(start + 1, math.floor(start * growth + 0.5)), largest + 1)
        bands.append(range(start, stop))
        start = stop
    return bands


def distribution_grid(run: ScoredRun) -> tuple[Grid, list[float]]:
    """P(k) in bands of degree, and the estimate's mass in each."""
    result = run.result
    columns: dict[str, Mapping[int, float]] = {
        "raw": normalized(result.degree_counts),
        "estimate": result.estimate,
    }
    if run.truth:
        columns["truth"] = run.truth
    grid, masses = bands_grid(columns)
    return grid, masses["estimate"]


def bands_grid(columns: Mapping[str, Mapping[int, float]]) -> tuple[Grid, dict[str, list[float]]]:
    """Distributions side by side in bands of degree, and each one's masses."""
    degrees = set().union(*columns.values())
    bands = degree_bands(max(degrees), min(degrees))
    masses = {
        name: [sum(p for k, p in shares.items() if k in band) for band in bands]
        for name, shares in columns.items()
    }
    rows = [
        [
            str(band.start) if len(band) == 1 else f"{band.start}-{band[-1]}",
            *(f"{mass[place]:.4f}" for mass in masses.values()),
        ]
        for place, band in enumerate(bands)
    ]
    return Grid(["degree k", *columns], rows), masses


def runs_grid(report: ScoredRuns) -> Grid:
    """The runs side by side."""
    header = ["run", "status", "converged", "queries", "requests", "seconds", "steps", "V"]
    rows = [[run.label, *_overview(run.result)] for run in report.scored_runs]
    return Grid([*header, "mean k"], rows, text_columns=3)


def _overview(result: RunRecord) -> list[str]:
    answers = {"converged": "yes", "not_converged": "no", "too_little_data": "unknown"}
    return [
        result.status.replace("_", " "),
        answers.get(result.convergence, "-"),
        f"{result.queries:,}",
        *cost_cells(result.requests, result.seconds),
        f"{result.steps:,}",
        f"{result.visited:,}",
        _mean_cell(result.mean_degree),
    ]


def scores_grid(runs: list[ScoredRun]) -> Grid:
    """KL and KS of each run's estimate, its raw histogram, and its in- and out-degrees."""
    rows = [
        [label, kind, f"{score.kl:.4f}", f"{score.ks:.4f}", f"{score.missed_mass:.2%}"]
        for run in runs
        for label, kind, score in (
            (run.label, "estimate", run.of_estimate),
            ("", "raw histogram", run.of_raw),
            *(("", SIDES[side], scored.score) for side, scored in run.sides.items()),
        )
        if score
    ]
    return Grid(["run", "distribution", "KL", "KS", "missed"], rows, text_columns=2)


def between_grid(report: ScoredRuns, most: int) -> Grid:
    """KL between the estimates of the last `most` runs."""
    recent = ScoredRuns(report.scored_runs[-most:])
    labels = [run.label for run in recent.scored_runs]
    rows = [
        [label, *(f"{kl:.3f}" for kl in row)]
        for label, row in zip(labels, recent.kl_between, strict=True)
    ]
    return Grid(["run", *(label.split()[0] for label in labels)], rows)


def cost(result: RunRecord) -> str:
    """What a run spent, as far as that was stored."""
    parts = [counted(result.queries, "query", "queries")]
    if result.requests is not None:
        parts.append(counted(result.requests, "request"))
    parts.append(counted(result.steps, "step"))
    if result.seconds is not None:
        parts.append(elapsed(result.seconds))
    return ", ".join(parts)


def _mean_cell(mean: Interval | None) -> str:
    if mean is None:
        return "-"
    return f"≥ {mean.low:.2f}" if math.isinf(mean.high) else f"{mean.value:.2f}"
