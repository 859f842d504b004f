"""Results and reports as users get them: the data, with the ways to draw and to save it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from crawler.report.export import explored_graph
from crawler.report.figures import plot_result, save_figures
from crawler.report.scoring import ScoredRuns
from crawler.report.terminal import as_text, report_summary
from crawler.store.record import RunRecord

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class CrawlResult(RunRecord):
    """One run: its settings, its counts, and its reconstruction of P(k)."""

    @classmethod
    def of(cls, record: RunRecord) -> Self:
        """A record, with the ways to show it."""
        return cls(**vars(record))

    def to_networkx(self) -> "networkx.Graph":
        """The explored graph. The node attribute `fetched` is false for nodes only seen."""
        return explored_graph(self)

    def plot(self, path: str | os.PathLike[str] | None = None, *, truth: Any = None) -> "Figure":
        """Draw P(k) and its tail, and save them if given a PNG, SVG or PDF path.

        `truth` is a graph in memory, another result, or a mapping of degrees to counts.
        """
        return plot_result(self, path, truth=truth)


@dataclass(frozen=True, repr=False)
class Report(ScoredRuns):
    """Runs side by side. Printing it gives the terminal report."""

    def save_html(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page."""
        from crawler.report.page import save_page

        save_page(self, path)

    def save_figures(self, folder: str | os.PathLike[str], format: str = "png") -> list[Path]:
        """Write each of the page's figures as PNG, SVG or PDF, and return their paths."""
        return save_figures(self, Path(folder), format)

    def __str__(self) -> str:
        return as_text(report_summary(self))

    def __repr__(self) -> str:
        return f"<Report of {len(self.scored_runs)} runs, truth {self.truth_name!r}>"
