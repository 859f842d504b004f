"""What a crawl found."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from crawler.answer import Answer, Direction
from crawler.settings import CrawlSettings
from crawler.walking.expedition import Status
from crawler.walking.walker import Trip

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

Convergence = Literal["converged", "not_converged", "too_little_data", "not_applicable"]


class Interval(NamedTuple):
    """An estimate with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Inference:
    """What the estimators make of a run. What they cannot tell is None or empty."""

    estimate: dict[int, float]
    correction: str
    """A few words that label how `estimate` was made."""
    intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The 95% interval of P(k), by degree."""
    tail_intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The 95% interval of P(K ≥ k), by degree."""
    mean_degree: Interval | None = None
    size: Interval | None = None
    error: float | None = None
    """The half-width that `target_error` is compared with."""
    convergence: Convergence = "too_little_data"
    verdict: str = ""
    """The convergence and its reason, in plain words."""
    caveats: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether the intervals can be trusted."""
        return self.convergence == "converged"


class Checkpoint(NamedTuple):
    """The reconstruction as it stood part of the way through a run."""

    queries: int
    steps: int
    degree_counts: dict[int, int]
    estimate: dict[int, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class CrawlResult(Inference):
    """One run: its settings, its counts, and its reconstruction of P(k)."""

    run: int | None
    """The run's number in its database; None without one."""
    source: str
    command: str
    """The command line that repeats the run, or the Python call where only that can."""
    settings: CrawlSettings
    home: str
    direction: Direction
    status: Status
    steps: int
    queries: int
    visited: int
    """V: distinct nodes brought home, without home. All fetched, if walkers do not return."""
    lost: int
    """How many walkers never came home."""
    degree_counts: dict[int, int]
    """The paper's raw histogram, over the V nodes and home."""
    irregularities: dict[str, int]
    """How often each untidy thing was met, such as private nodes or one-sided links."""
    trips: Sequence[Trip]
    checkpoints: Sequence[Checkpoint]
    answers: Mapping[str, Answer]
    """Every node that the run fetched, in order."""
    brought_home: frozenset[str]
    """The nodes behind `degree_counts`."""

    @property
    def strategy(self) -> str:
        """The strategy's name."""
        return self.settings.strategy

    @property
    def seed(self) -> int:
        """The seed, which was drawn at random if none was given."""
        return self.settings.seed

    def __repr__(self) -> str:
        return (
            f"<CrawlResult {self.strategy} from {self.home!r}: {self.status}, "
            f"{self.queries} queries, {self.steps} steps, V = {self.visited}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `crawl --json` prints."""
        names = (
            "run source strategy home seed status steps queries visited lost degree_counts "
            "estimate correction intervals tail_intervals error converged convergence verdict "
            "caveats irregularities direction command"
        )
        return {name: getattr(self, name) for name in names.split()} | {
            "mean_degree": self.mean_degree and self.mean_degree._asdict(),
            "size": self.size and self.size._asdict(),
            "settings": self.settings.model_dump(),
        }

    def to_networkx(self) -> "networkx.Graph":
        """The explored graph. The node attribute `fetched` is false for nodes only seen."""
        from crawler.report.export import explored_graph

        return explored_graph(self)

    def plot(self, path: str | os.PathLike[str] | None = None, *, truth: Any = None) -> "Figure":
        """Draw P(k) and its tail, and save them if given a PNG, SVG or PDF path.

        `truth` is a graph in memory, another result, or a mapping of degrees to counts.
        """
        from crawler.report.figures import plot_result

        return plot_result(self, path, truth=truth)


DISTRIBUTION_COLUMNS = (
    "degree",
    "count",
    "raw",
    "estimate",
    "low",
    "high",
    "tail_low",
    "tail_high",
)


def distribution_rows(result: CrawlResult) -> list[dict[str, Any]]:
    """P(k) as a table with one row for each degree, as it is stored and exported."""
    total = sum(result.degree_counts.values())
    degrees = {*result.degree_counts, *result.estimate, *result.intervals, *result.tail_intervals}
    rows = []
    for k in sorted(degrees):
        count = result.degree_counts.get(k, 0)
        bounds = (
            *result.intervals.get(k, (None, None)),
            *result.tail_intervals.get(k, (None, None)),
        )
        values = (k, count, count / total, result.estimate.get(k, 0.0), *bounds)
        rows.append(dict(zip(DISTRIBUTION_COLUMNS, values, strict=True)))
    return rows
