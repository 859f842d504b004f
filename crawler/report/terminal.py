"""Reports as text. Every string goes in as `Text`, so nothing in it is read as markup."""

import io
from collections.abc import Iterable

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from crawler.report import quantity_wording, wording
from crawler.report.scoring import ScoredRun, ScoredRuns
from crawler.text import printable

_BAR_WIDTH = 28
_RUNS_IN_MATRIX = 7


def run_summary(run: ScoredRun) -> RenderableType:
    """The closing summary of a crawl."""
    parts = [_about(run), "", _distribution(run)]
    if run.truth:
        parts += ["", _scores([run], "the true P(k)")]
    return Group(*parts)


def report_summary(report: ScoredRuns) -> RenderableType:
    """Each run's verdict, then all of them side by side."""
    runs = list(report.scored_runs)
    parts: list[RenderableType] = []
    for run in runs:
        parts += [_about(run), ""]
    # Each run's own lines give its steps, and 80 columns have no room for them again.
    overview = wording.runs_grid(report).without("steps")
    parts.append(_distribution(runs[0]) if len(runs) == 1 else _table(overview))
    if report.truth_name:
        parts += ["", _scores(runs, report.truth_name)]
    elif len(runs) > 1:
        between = _table(wording.between_grid(report, _RUNS_IN_MATRIX))
        parts += ["", _text("KL between runs", "bold"), between, _text(wording.BETWEEN_LEGEND)]
    return Group(*parts)


def as_text(renderable: RenderableType) -> str:
    """Plain text, 80 columns wide."""
    text = io.StringIO()
    Console(file=text, width=80, color_system=None, force_jupyter=False).print(renderable)
    return text.getvalue()


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


def _about(run: ScoredRun) -> RenderableType:
    lines = _lines(wording.facts(run.result))
    lines.add_row(_text("Verdict", "cyan"), _text(run.result.verdict, "bold"))
    for caveat in wording.caveats(run):
        lines.add_row(_text("Caveat", "yellow"), _text(caveat))
    further = _text(quantity_wording.heading(run.result), "bold")
    quantities = _lines(quantity_wording.lines(run.result))
    return Group(_text(wording.title(run), "bold"), lines, "", further, quantities)


def _lines(lines: Iterable[tuple[str, str]]) -> Table:
    table = Table.grid(Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for heading, line in lines:
        table.add_row(_text(heading, "cyan"), _text(line))
    return table


def _distribution(run: ScoredRun) -> RenderableType:
    grid, masses = wording.distribution_grid(run)
    bars = ("#" * round(_BAR_WIDTH * mass / max(masses)) for mass in masses)
    return Group(_text("P(k)", "bold"), _table(grid, bars))


def _scores(runs: list[ScoredRun], truth_name: str) -> RenderableType:
    return Group(
        _text(f"KL report, against {truth_name}", "bold"),
        _table(wording.scores_grid(runs)),
        _text(wording.SCORE_LEGEND, "dim"),
    )


def _table(grid: wording.Grid, bars: Iterable[str] | None = None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(grid.header):
        is_text = grid.is_text(position)
        table.add_column(_text(name), justify="left" if is_text else "right", overflow="fold")
    rows = [[_text(cell) for cell in row] for row in grid.rows]
    if bars is not None:
        table.add_column("", no_wrap=True)
        rows = [[*row, _text(bar, "cyan")] for row, bar in zip(rows, bars, strict=True)]
    for row in rows:
        table.add_row(*row)
    return table
