"""`compare`: strategies side by side, at equal budgets and from the same homes."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.estimates.divergence import SMOOTHING, Score, score
from crawler.estimates.inference import infer
from crawler.estimates.smoothing import smoothed
from crawler.settings import DEFAULT_MAX_QUERIES, Count, CrawlSettings, Settings, listed, validated
from crawler.walking import rules
from crawler.walking.expedition import Expedition
from crawler.walking.strategies import STRATEGIES, Strategy, name_and_class
from crawler.walking.walker import Walker
from simulator.experiments.comparison_views import as_table, plot_comparison
from simulator.experiments.standings import YARDSTICK, Standing, Standings
from simulator.graphs.graph import Graph
from simulator.graphs.loading import load_graph
from simulator.graphs.oracle import GraphOracle, random_home

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison(Standings):
    """A row for each budget and strategy. The strategy "uniform" is the yardstick."""

    def __repr__(self) -> str:
        return f"<Comparison on {self.graph!r}: {len(self.rows)} rows>"

    def __str__(self) -> str:
        return as_table(self)

    def to_dict(self) -> dict[str, Any]:
        """What `homewalk compare --json` prints."""
        return asdict(self) | {"smoothing": SMOOTHING}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw KS, KL and information, and save them if given a PNG, SVG or PDF path."""
        return plot_comparison(self, path)


class _Effort(Settings):
    runs: Count


class _Trial(NamedTuple):
    queries: int
    visited: int
    of_estimate: Score
    of_raw: Score
    converged: bool | None


def compare(
    graph: Any,
    *,
    strategies: Strategy | Iterable[Strategy] | None = None,
    q: float | Iterable[float] | None = None,
    max_queries: int | Iterable[int] | None = None,
    steps: int | Iterable[int] | None = None,
    home: str | int | None = None,
    walkers: int = 1,
    free_degrees: bool = False,
    runs: int = 30,
    seed: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Crawl a graph `runs` times with each strategy at each budget, and score the results.

    Each `q` adds the strategy `fixed`. With no budget, the queries are 2% and 10% of N, or 200
    and 1,000 on a larger graph. The first run is the crawl with the same seed.

    >>> [row.ks for row in compare("regular:n=50,k=3", strategies="bfs", max_queries=9).rows]
    [0.0, 0.0]
    """
    runs = validated(_Effort, runs=runs).runs
    seed = validated(CrawlSettings, seed=seed).seed
    kinds = _kinds(_distinct(strategies), _distinct(q))
    graph = load_graph(graph)
    start = home_id(home)
    truth = graph.degree_counts(start)
    nodes = sum(truth.values())
    limits, step_limits = _distinct(max_queries), _distinct(steps)
    if not limits and not step_limits:
        tenth = min(max(nodes // 10, 2), DEFAULT_MAX_QUERIES)
        limits = sorted({max(tenth // 5, 2), tenth})

    cells: list[tuple[type[Walker] | None, CrawlSettings]] = []
    for limit, step_limit in product(limits or [None], step_limits or [None]):
        shared = {"max_queries": limit, "steps": step_limit, "walkers": walkers, "seed": seed}
        for name, walker, fixed_q in [*kinds, (YARDSTICK, None, None)]:
            cells.append((walker, validated(CrawlSettings, strategy=name, q=fixed_q, **shared)))

    oracle = GraphOracle(graph, free_degrees=free_degrees)
    rows: list[Standing] = []
    for walker, settings in cells:
        if walker is None:
            trials = list(_uniform_trials(truth, settings, runs))
        else:
            trials = []
            for expedition in expeditions(oracle, walker, settings, runs, start):
                trials.append(_scored(expedition, truth))
                if progress:
                    progress((len(rows) + len(trials) / runs) / len(cells))
        rows.append(_standing(settings, trials, nodes))
    return Comparison(graph.name, nodes, runs, seed, rows)


def expeditions(
    oracle: GraphOracle,
    walker: type[Walker],
    settings: CrawlSettings,
    runs: int,
    home: str | None = None,
) -> Iterator[Expedition]:
    """Finished crawls. Run r has the same seed and home whatever the strategy."""
    graph: Graph = oracle.graph
    for run in range(runs):
        seed = rules.stream(settings.seed, run) >> 1 if run else settings.seed
        start = random_home(graph, seed) if home is None else home
        yield oracle.explore(settings.model_copy(update={"seed": seed}), start, walker)


def _distinct(given: Any) -> list[Any]:
    return list(dict.fromkeys(listed(given)))


def _kinds(
    strategies: list[Strategy], qs: list[float]
) -> list[tuple[str, type[Walker], float | None]]:
    """Each strategy's name, class and q."""
    if "fixed" in strategies and not qs:
        raise InputError("strategy 'fixed' needs q, such as --q 0.2")
    named = [s for s in strategies or STRATEGIES if s not in ("fixed", YARDSTICK)]
    fixed = [(*name_and_class("fixed"), q) for q in qs]
    return [*fixed, *((*name_and_class(strategy), None) for strategy in named)]


def _scored(expedition: Expedition, truth: dict[int, int]) -> _Trial:
    inference, raw = infer(expedition), expedition.degree_counts()
    queries, counted = len(expedition.known), sum(raw.values())
    of_estimate = score(truth, inference.estimate, queries)
    return _Trial(
        queries, counted - 1, of_estimate, score(truth, raw, counted), inference.converged
    )


def _uniform_trials(truth: dict[int, int], settings: CrawlSettings, runs: int) -> Iterator[_Trial]:
    """Distinct nodes drawn uniformly, one for each query or step, and smoothed as crawls are."""
    degrees = np.repeat(list(truth), list(truth.values()))
    size = min(limit for limit in (len(degrees), settings.max_queries, settings.steps) if limit)
    generator = np.random.default_rng(settings.seed)
    for _ in range(runs):
        drawn = generator.choice(degrees, size, replace=False)
        raw = Counter(drawn.tolist())
        estimate: Mapping[int, float] = raw
        if size < len(degrees) and drawn.all():
            met, shares = smoothed(drawn, np.full(size, 1 / size), len(degrees))
            estimate = dict(zip(met.tolist(), shares.tolist(), strict=True))
        yield _Trial(size, size - 1, score(truth, estimate, size), score(truth, raw, size), None)


def _standing(settings: CrawlSettings, trials: Sequence[_Trial], nodes: int) -> Standing:
    measures = {
        "information": [trial.visited / nodes for trial in trials],
        "kl": [trial.of_estimate.kl for trial in trials],
        "ks": [trial.of_estimate.ks for trial in trials],
    }
    columns: dict[str, Any] = {}
    for name, values in measures.items():
        columns[name] = float(np.mean(values))
        spread = float(np.std(values, ddof=1)) if len(values) > 1 else None
        columns[f"{name}_error"] = spread and spread / len(values) ** 0.5
    verdicts = [trial.converged for trial in trials if trial.converged is not None]
    return Standing(
        strategy=settings.strategy,
        q=settings.q,
        max_queries=settings.max_queries,
        steps=settings.steps,
        queries=float(np.mean([trial.queries for trial in trials])),
        kl_raw=float(np.mean([trial.of_raw.kl for trial in trials])),
        ks_raw=float(np.mean([trial.of_raw.ks for trial in trials])),
        converged=float(np.mean(verdicts)) if verdicts else None,
        **columns,
    )
