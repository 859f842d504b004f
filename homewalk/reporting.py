"""`load_runs` and `report`."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, get_args

from crawler.answer import Direction
from crawler.errors import InputError
from crawler.output import is_sqlite_file
from crawler.report.result import CrawlResult, Report
from crawler.report.scoring import Cost, Truth, scored
from crawler.store.reader import read_result, read_results

Location = str | os.PathLike[str]


def load_runs(db: Location) -> list[CrawlResult]:
    """The runs in a database, oldest first. One that is still going is read as last saved."""
    return list(map(CrawlResult.of, read_results(db, with_nodes=True)))


def report(
    runs: Location | CrawlResult | Iterable[CrawlResult],
    truth: Any = None,
    *,
    run: Sequence[int] | None = None,
    direction: Direction | None = None,
    format: str | None = None,
    encoding: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    two_mode: bool = False,
    kl_by: Cost | None = None,
) -> Report:
    """Compare the runs of a database, or some results, by KL and KS.

    `truth` is anything that `load_graph` takes, a table of degrees and counts (a file or a
    mapping), or another run (a result, "run:N", "FILE.db" or "FILE.db:N"). A truth graph is read
    in each run's own direction unless `direction` is given; the four arguments after it are those
    of `load_graph`. `run` picks runs by number. KL is plotted against queries, and against requests
    where those differ, unless `kl_by` names one of the two.
    """
    if direction is not None and direction not in get_args(Direction):
        raise InputError(f"direction must be both, mutual or out, not {direction!r}")
    if kl_by is not None and kl_by not in get_args(Cost):
        raise InputError(f"kl_by must be queries or requests, not {kl_by!r}")
    db = runs if isinstance(runs, str | os.PathLike) else None
    if isinstance(runs, str | os.PathLike):
        results = list(map(CrawlResult.of, read_results(runs, run, with_nodes=False)))
    else:
        results = [runs] if isinstance(runs, CrawlResult) else list(runs)
        results = [result for result in results if run is None or result.run in run]
    if not results:
        raise InputError("there are no runs to report")
    if kl_by == "requests" and all(result.requests is None for result in results):
        raise InputError("these runs were stored by an earlier release, which counted no requests")

    truth_for = _truth_reader(
        truth, db, format=format, encoding=encoding, columns=columns, two_mode=two_mode
    )
    scored_runs = [
        scored(result, truth_for(direction or result.direction), position)
        for position, result in enumerate(results, 1)
    ]
    if all(scored_run.unscored_because for scored_run in scored_runs):
        raise InputError(f"the truth does not fit: {scored_runs[0].unscored_because}")
    return Report(scored_runs, None if truth is None else _name(truth), kl_by)


def _truth_reader(
    truth: Any, db: Location | None, **reading: Any
) -> Callable[[Direction], Truth | None]:
    if isinstance(truth, str | os.PathLike):
        truth = _other_run(os.fspath(truth), db) or truth
    if truth is None or isinstance(truth, CrawlResult | Mapping):
        return lambda direction: truth

    from simulator.graphs.loading import load_truth

    return cache(lambda direction: load_truth(truth, direction=direction, **reading))


def _other_run(text: str, db: Location | None) -> CrawlResult | None:
    if is_sqlite_file(text):
        return CrawlResult.of(read_result(text, None, with_nodes=False))
    match = re.fullmatch(r"(?:(.*):)?([0-9]{1,18})", text)
    if match is None or os.path.exists(text):
        return None
    where = db if match[1] in (None, "run") else match[1]
    if where is None or not is_sqlite_file(where):
        return None
    return CrawlResult.of(read_result(where, int(match[2]), with_nodes=False))


def _name(truth: Any) -> str:
    if isinstance(truth, str | os.PathLike):
        return str(os.fspath(truth))
    if isinstance(truth, CrawlResult):
        return f"the estimate of a {truth.strategy} run"
    if isinstance(truth, Mapping):
        return "a table of degrees"
    if hasattr(truth, "columns"):
        return "a DataFrame"
    return str(getattr(truth, "name", "") or "a graph")
