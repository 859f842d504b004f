"""All that is kept of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from crawler.answer import Direction
from crawler.errors import InputError
from crawler.estimates.findings import Inference, Interval
from crawler.estimates.quantities.attributes import mean_of
from crawler.estimates.quantities.weighted import Weighted
from crawler.settings import CrawlSettings
from crawler.store.quantities import as_json
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.expedition import Status
from crawler.walking.walker import Trip


class Checkpoint(NamedTuple):
    """The reconstruction as it stood part of the way through a run."""

    queries: int
    steps: int
    degree_counts: dict[int, int]
    estimate: dict[int, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class RunRecord(Inference):
    """One run: its settings, its counts, and its reconstruction of P(k)."""

    run: int | None
    """The run's number in its database; None without one."""
    source: str
    command: str
    """The command line that repeats the run, or the Python call where only that can."""
    settings: CrawlSettings
    homes: tuple[str, ...]
    direction: Direction
    status: Status
    steps: int
    queries: int
    requests: int | None = None
    """Stored pages count, and retries do not. None for a run stored without its cost."""
    seconds: float | None = field(default=None, compare=False)
    """The time that all attempts took together."""
    visited: int
    """V: distinct nodes brought home, without home. All fetched, if walkers do not return."""
    lost: int
    """How many walkers never came home."""
    degree_counts: dict[int, int]
    """The paper's raw histogram, over the V nodes and the homes."""
    irregularities: dict[str, int]
    """How often each untidy thing was met, such as private nodes or one-sided links."""
    trips: Sequence[Trip]
    checkpoints: Sequence[Checkpoint]
    checkpoint_requests: Sequence[int | None] = ()
    """The requests spent at each checkpoint."""
    answers: CrawledGraph
    """Every node that the run fetched, in order."""
    brought_home: frozenset[str]
    """The nodes behind `degree_counts`."""

    @property
    def home(self) -> str:
        """The first home."""
        return self.homes[0]

    @property
    def strategy(self) -> str:
        """The strategy's name."""
        return self.settings.strategy

    @property
    def seed(self) -> int:
        """The seed, which was drawn at random if none was given."""
        return self.settings.seed

    def mean_of(self, f: Callable[[str], Any]) -> Interval:
        """The network's mean of a function of a node's id, with its interval.

        `f` returns a number or a boolean. Nodes for which it gives None or NaN are left out.
        """
        if not self.weights:
            verdict = self.verdicts.get("weights")
            reason = verdict and verdict.reason
            raise InputError(f"mean_of needs weights: {reason or 'read the run with load_runs'}")
        return mean_of(Weighted.of(self.answers, self.weights, self.draw_order), self.answers, f)

    def __repr__(self) -> str:
        return (
            f"<CrawlResult {self.strategy} from {self.home!r}: {self.status}, "
            f"{self.queries} queries, {self.steps} steps, V = {self.visited}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `crawl --json` prints."""
        names = (
            "run source strategy home homes seed status steps queries visited lost degree_counts "
            "estimate correction intervals tail_intervals error converged convergence verdict "
            "caveats irregularities direction command r_hat effective_sample_size queries_needed "
            "requests seconds unread_share"
        )
        return {name: getattr(self, name) for name in names.split()} | {
            "mean_degree": self.mean_degree and self.mean_degree._asdict(),
            "size": self.size and self.size._asdict(),
            "home_mean_degrees": [mean and mean._asdict() for mean in self.home_mean_degrees],
            "settings": self.settings.model_dump(),
            **as_json(self),
        }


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


def distribution_rows(result: RunRecord) -> list[dict[str, Any]]:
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
