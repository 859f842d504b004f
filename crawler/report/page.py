"""A report as one HTML page that needs no network and runs no script."""

import base64
import os
from collections.abc import Iterable
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from crawler.output import replacing
from crawler.report import quantity_wording, wording
from crawler.report.figures import Plate, comparison_plates, run_plates
from crawler.report.scoring import ScoredRuns
from crawler.report.style import figure_bytes
from crawler.text import counted, printable

_RUNS_IN_MATRIX = 12


class _Picture(NamedTuple):
    address: str
    caption: str


def _pictures(plates: Iterable[Plate]) -> list[_Picture]:
    return [
        _Picture(
            "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode(),
            caption,
        )
        for _, figure, caption in plates
    ]


def save_page(report: ScoredRuns, path: str | os.PathLike[str]) -> None:
    """Draw the figures and write the page."""
    environment = Environment(
        loader=PackageLoader("crawler.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    runs = list(report.scored_runs)
    with replacing(path) as temporary:
        page = environment.get_template("report.html").render(
            wording=wording,
            quantities=quantity_wording,
            counted=counted,
            truth_name=report.truth_name,
            overview=wording.runs_grid(report),
            scores=wording.scores_grid(runs),
            between=wording.between_grid(report, _RUNS_IN_MATRIX) if len(runs) > 1 else None,
            comparisons=_pictures(comparison_plates(report)),
            runs=[(run, _pictures(run_plates(run))) for run in runs],
        )
        temporary.write_text(page, encoding="utf-8")
