"""Results and reports as users get them: the data, with the ways to draw and to save it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from crawler.errors import InputError
from crawler.report.degree_plot import distribution_figure, drawn_degrees
from crawler.report.export import Content, explored_graph, exported_frame
from crawler.report.figures import save_figures
from crawler.report.notebook import report_html, run_html
from crawler.report.scoring import ScoredRuns, scored
from crawler.report.style import save_figure
from crawler.report.terminal import as_text, report_summary
from crawler.store.record import RunRecord

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class CrawlResult(RunRecord):
    """One run: its settings, its counts, and its reconstruction of P(k)."""

    @classmethod
    def of(cls, record: RunRecord) -> Self:
        """A record, with the ways to show it."""
        return cls(**vars(record))

    def to_networkx(self, *, directed: bool = False) -> "networkx.Graph":
        """The explored graph. The node attribute `fetched` is false for nodes only seen.

        `directed` gives a `DiGraph` of the arcs, where both directions were read.
        """
        return explored_graph(self, directed=directed)

    def to_pandas(self, what: Content = "distribution") -> "pandas.DataFrame":
        """A table of `homewalk export`, by the name that its `--what` takes."""
        return exported_frame(self, what)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        truth: Any = None,
        ax: Any = None,
        tail: bool = False,
        label: str | None = None,
        of: Literal["degree", "in_degree", "out_degree"] = "degree",
    ) -> "Figure":
        """Draw P(k) and its tail, and save them if given a PNG, SVG or PDF path.

        `truth` is a graph in memory, another result, or a mapping of degrees to counts. `ax` is
        a pair of matplotlib axes to draw into, or one, which gets P(k). `tail` draws the tail
        alone. With a `label`, the estimate takes that name and the axes' next colour, and the raw
        histogram is left out, so that several results can share their axes. `of` picks the
        distribution.
        """
        run = scored(self, truth)
        if run.unscored_because:
            raise InputError(f"the truth does not fit: {run.unscored_because}")
        figure = distribution_figure(drawn_degrees(run, of), ax, tail=tail, label=label)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _repr_html_(self) -> str:
        return run_html(scored(self, None))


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

    def _repr_html_(self) -> str:
        return report_html(self)

    def __str__(self) -> str:
        return as_text(report_summary(self))

    def __repr__(self) -> str:
        return f"<Report of {len(self.scored_runs)} runs, truth {self.truth_name!r}>"
