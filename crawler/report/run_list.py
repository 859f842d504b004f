"""The table that `homewalk runs` prints."""

from collections.abc import Iterable
from itertools import groupby

from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from crawler.report.formatting import cost_cells
from crawler.store.listing import RunSummary
from crawler.text import printable

_HEADER = ("run", "strategy", "home", "queries", "requests", "seconds", "status", "verdict")
_NUMBERS = ("queries", "requests", "seconds")
_VERDICTS = {None: "-", "not_applicable": "none applies"}


def run_list(runs: Iterable[RunSummary]) -> RenderableType:
    """Runs in order, under the names of their sources, which are too long for a column."""
    parts: list[RenderableType] = []
    for source, group in groupby(runs, lambda run: run.source):
        columns = (
            Column(name, justify="right" if name in _NUMBERS else "left", overflow="fold")
            for name in _HEADER
        )
        table = Table(
            *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for run in group:
            table.add_row(*(Text(printable(cell)) for cell in _cells(run)))
        parts += ["", Text(printable(f"Source: {source}"), "bold", overflow="fold"), table]
    return Group(*parts[1:])


def _cells(run: RunSummary) -> list[str]:
    return [
        str(run.run),
        run.strategy,
        ", ".join(run.homes) or "-",
        f"{run.queries:,}",
        *cost_cells(run.requests, run.seconds),
        run.status.replace("_", " "),
        _VERDICTS.get(run.convergence) or str(run.convergence).replace("_", " "),
    ]
