"""Results, reports and experiments as a notebook shows them: tables and figures in HTML."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from crawler.report import quantity_wording, wording
from crawler.report.figures import Plate, comparison_plates, run_plates
from crawler.report.frames import data_frame
from crawler.report.scoring import ScoredRun, ScoredRuns
from crawler.report.style import figure_bytes
from crawler.report.wording import Grid
from crawler.text import printable

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_RUNS_IN_MATRIX = 12
_MOST_ROWS = 60


class _Strong(NamedTuple):
    text: str


_Part = str | _Strong | Grid | Plate


def run_html(run: ScoredRun) -> str:
    """The verdict and its caveats, the run's numbers, P(k), and the further quantities."""
    facts = _lines(wording.facts(run.result))
    return _html([*_verdict(run), facts, next(run_plates(run)), *_quantities(run)])


def report_html(report: ScoredRuns) -> str:
    """Each run's verdict, then all of them side by side."""
    runs = list(report.scored_runs)
    parts = [part for run in runs for part in (*_verdict(run), *_quantities(run))]
    parts.append(wording.runs_grid(report))
    if report.truth_name:
        heading = _Strong(f"Against {report.truth_name}")
        parts += [heading, wording.scores_grid(runs), wording.SCORE_LEGEND]
    elif len(runs) > 1:
        between = wording.between_grid(report, _RUNS_IN_MATRIX)
        parts += [_Strong("KL between runs"), between, wording.BETWEEN_LEGEND]
    alone = list(run_plates(runs[0])) if len(runs) == 1 else []
    for plate in (*alone, *comparison_plates(report)):
        parts += [plate, plate.caption]
    return _html(parts)


class Tabular:
    """For an experiment whose `to_dict` is one row of measures, or holds several as `rows`."""

    if TYPE_CHECKING:

        def to_dict(self) -> dict[str, Any]: ...

    def to_pandas(self) -> "pandas.DataFrame":
        """The measures as a DataFrame, with the names that `to_dict` gives them."""
        rows = (whole := self.to_dict()).get("rows", [whole])
        return data_frame(list(rows[0]), rows)

    def _repr_html_(self) -> str:
        whole = self.to_dict()
        rows = whole.get("rows", [whole])
        names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        names = [name for name in names if not name.endswith("_error")]
        if "rows" not in whole:
            cells = [[name, _cell(whole, name)] for name in names]
            return _html([_Strong(type(self).__name__), Grid([], cells)])
        grid = Grid(names, [[_cell(row, name) for name in names] for row in rows[:_MOST_ROWS]])
        parts: list[_Part] = [_Strong(f"{type(self).__name__} on {whole['graph']}"), grid]
        parts.append("Means over the runs, ± their standard errors.")
        if len(rows) > _MOST_ROWS:
            parts.append(f"The first {_MOST_ROWS} of {len(rows):,} rows; to_pandas() has all.")
        if plot := getattr(self, "plot", None):
            parts.append(Plate("", plot(), "The measures of the table."))
        return _html(parts)


def _verdict(run: ScoredRun) -> Iterator[_Part]:
    yield _Strong(wording.title(run))
    yield run.result.verdict
    yield from (f"Caveat: {caveat}" for caveat in wording.caveats(run))


def _quantities(run: ScoredRun) -> Iterator[_Part]:
    yield _Strong(quantity_wording.heading(run.result))
    yield _lines(quantity_wording.lines(run.result))


def _lines(lines: Iterable[tuple[str, str]]) -> Grid:
    return Grid([], [list(line) for line in lines], text_columns=2)


def _cell(row: Mapping[str, Any], name: str) -> str:
    """A measure, with its standard error if it has one."""
    value, error = row[name], row.get(f"{name}_error")
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{text} ± {error:.2g}" if error else text


def _address(figure: "Figure") -> str:
    return "data:image/png;base64," + base64.b64encode(figure_bytes(figure, "png", 100)).decode()


def _html(parts: Iterable[_Part]) -> str:
    from jinja2 import Environment, PackageLoader

    environment = Environment(
        loader=PackageLoader("crawler.report"),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
    )
    return environment.get_template("notebook.html").render(parts=parts, address=_address)
