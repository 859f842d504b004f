"""The numbers of a comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crawler.estimates.divergence import Score
from crawler.settings import CrawlSettings, Lists

YARDSTICK = "uniform"


class Trial(NamedTuple):
    """One run against the truth."""

    queries: int
    requests: float
    visited: int
    of_estimate: Score
    of_raw: Score
    mean_degree_ratio: float
    """The estimated mean degree ÷ the true one."""
    converged: bool | None = None
    holds_mean_degree: bool | None = None
    holds_size: bool | None = None
    """Whether the interval holds the truth; None unless the run converged and gave one."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """One strategy at one budget: means over the runs. `_error` is a standard error."""

    strategy: str
    q: float | None
    max_queries: int | None
    steps: int | None
    max_requests: int | None
    lists: Lists | None
    """None for the yardstick."""
    queries: float
    requests: float
    information: float
    information_error: float | None
    kl: float
    kl_error: float | None
    ks: float
    ks_error: float | None
    kl_raw: float
    ks_raw: float
    bias: float | None
    """The mean of log(estimated ÷ true mean degree), over all runs. None if an estimate is 0."""
    bias_error: float | None
    converged: float | None
    """The share of runs called converged; None for the yardstick."""
    coverage: float | None
    """The share of `intervals` that hold the true mean degree."""
    intervals: int
    """How many runs converged and gave an interval of the mean degree."""
    size_coverage: float | None
    size_intervals: int
    """The same two for the size."""

    @property
    def label(self) -> str:
        """The strategy, with its q."""
        return self.strategy if self.q is None else f"{self.strategy} q={self.q:g}"


@dataclass(frozen=True, repr=False)
class Standings:
    """A row for each budget and strategy."""

    graph: str
    nodes: int
    runs: int
    seed: int
    rows: list[Standing]
    mean_degree: float
    """The true one."""
    service: dict[str, Any] | None = None
    """The settings of the service that was imitated, if any."""


def standing_of(settings: CrawlSettings, trials: Sequence[Trial], nodes: int) -> Standing:
    """Sum up the runs of one strategy at one budget."""
    ratios = [trial.mean_degree_ratio for trial in trials]
    measures = {
        "information": [trial.visited / nodes for trial in trials],
        "kl": [trial.of_estimate.kl for trial in trials],
        "ks": [trial.of_estimate.ks for trial in trials],
        "bias": list(map(math.log, ratios)) if all(ratios) else [],
    }
    columns: dict[str, Any] = {}
    for name, values in measures.items():
        columns[name] = _mean(values)
        spread = float(np.std(values, ddof=1)) if len(values) > 1 else None
        columns[f"{name}_error"] = spread and spread / len(values) ** 0.5
    means = [trial.holds_mean_degree for trial in trials if trial.holds_mean_degree is not None]
    sizes = [trial.holds_size for trial in trials if trial.holds_size is not None]
    return Standing(
        strategy=settings.strategy,
        q=settings.q,
        max_queries=settings.max_queries,
        steps=settings.steps,
        max_requests=settings.max_requests,
        lists=None if settings.strategy == YARDSTICK else settings.lists,
        requests=float(np.mean([trial.requests for trial in trials])),
        queries=float(np.mean([trial.queries for trial in trials])),
        kl_raw=float(np.mean([trial.of_raw.kl for trial in trials])),
        ks_raw=float(np.mean([trial.of_raw.ks for trial in trials])),
        converged=_mean([trial.converged for trial in trials if trial.converged is not None]),
        coverage=_mean(means),
        intervals=len(means),
        size_coverage=_mean(sizes),
        size_intervals=len(sizes),
        **columns,
    )


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None
