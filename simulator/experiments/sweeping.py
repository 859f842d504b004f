"""`simulate` and `sweep`."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing, nullcontext
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.report.notebook import Tabular
from crawler.settings import Count, CrawlSettings, Settings, listed, validated
from crawler.walking.strategies import Strategy, name_and_class
from crawler.walking.walker import Walker
from simulator.experiments.homes import Homes, choose_homes
from simulator.experiments.measures import Peak, Simulation, component_counts, find_peak
from simulator.experiments.runs import Recipe
from simulator.experiments.scheduling import Cell, Progress, Threads, Workers, measure
from simulator.experiments.sweep_plot import plot_sweep
from simulator.experiments.sweep_store import SweepStore
from simulator.graphs.graph import Graph
from simulator.graphs.loading import load_graph
from simulator.kernel.layout import MAX_STEPS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHARES_OF_Q_STAR = (0.25, 0.5, 0.65, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.25, 1.5, 2.0)


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """A result for each strategy or q, each T, and each set of homes."""

    graph: str
    seed: int
    rows: list[Simulation]
    resumed: int
    """How many of the rows came from an earlier attempt's file."""

    def __repr__(self) -> str:
        return f"<Sweep of {self.graph!r}: {len(self.rows)} rows>"

    @property
    def peaks(self) -> list[Peak]:
        """The measured q_p, for each T and home degree whose grid of q shows one."""
        curves = defaultdict(list)
        for row in self.rows:
            curves[row.steps, row.home_degree].append(row)
        return [peak for curve in curves.values() if (peak := find_peak(curve))]

    def to_dict(self) -> dict[str, Any]:
        """What `homewalk sweep --json` prints."""
        return asdict(self) | {"peaks": [asdict(peak) for peak in self.peaks]}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw information and KL, and save them if given a PNG, SVG or PDF path."""
        return plot_sweep(self.graph, self.rows, self.peaks, path)


class _Effort(Settings):
    runs: Count
    scored_runs: Annotated[int, Field(ge=0)]
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None


def simulate(
    graph: Any,
    *,
    strategy: Strategy = "adaptive",
    q: float | None = None,
    q0: float | None = None,
    dq: float | None = None,
    home: str | int | None = None,
    homes: int | str | None = None,
    steps: int | None = None,
    max_queries: int | None = None,
    free_degrees: bool = False,
    runs: int = 100,
    scored_runs: int = 100,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Walk a graph `runs` times, and average. `graph` is anything that `load_graph` takes.

    Each run has its own random home, unless `home` names one, or `homes` ("all", or the size of a
    sample) asks for `runs` runs from each of several. T is N unless a budget is given. The first
    run is the walk of a crawl with the same seed, and no result depends on `threads`.

    >>> simulate("lattice:rows=1,cols=2", strategy="fixed", q=0, steps=10).trips
    5.0
    """
    effort = validated(_Effort, runs=runs, scored_runs=scored_runs, threads=threads)
    shared = validated(CrawlSettings, q0=q0, dq=dq, seed=seed)
    budgets = [_budget(steps, max_queries)]
    kinds = [_kind(strategy, q)]
    graph = load_graph(graph)
    home_sets = choose_homes(graph, home_id(home), homes, effort.runs, shared.seed)
    if len(home_sets) > 1:
        raise InputError("simulate gives one result; use sweep for one for each degree of home")
    cells = _cells(graph, kinds, budgets, home_sets, shared, free_degrees, effort.scored_runs)
    with closing(Threads(graph, effort.threads)) as workers:
        return dict(measure(graph, cells, workers, progress or _ignore))[0]


def sweep(
    graph: Any,
    *,
    q: float | Iterable[float] | None = None,
    strategies: Strategy | Iterable[Strategy] | None = None,
    steps: int | Iterable[int] | None = None,
    q0: float | None = None,
    dq: float | None = None,
    home: str | int | None = None,
    homes: int | str | None = None,
    max_queries: int | None = None,
    free_degrees: bool = False,
    runs: int = 100,
    scored_runs: int = 100,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    db: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """`simulate` for each fixed q and each of `strategies`, at each T in `steps`.

    With neither q nor strategies, the grid of q is laid around q*. `homes` may also be "degree",
    or such as "degree:5,22", for a row for each degree of home. `scheduler` is the address of a
    Dask cluster. With `db`, rows are kept in that file as they finish and are not walked again.
    """
    effort = validated(_Effort, runs=runs, scored_runs=scored_runs, threads=threads)
    shared = validated(CrawlSettings, q0=q0, dq=dq, seed=seed)
    budgets = [_budget(limit, max_queries) for limit in listed(steps) or [None]]
    named = listed(strategies)
    kinds = [_kind("fixed", value) for value in listed(q)]
    needs_grid = not kinds and (not named or "fixed" in named)
    kinds += [_kind(strategy, None) for strategy in named if strategy != "fixed"]
    graph = load_graph(graph)
    if needs_grid:
        kinds[:0] = [_kind("fixed", value) for value in _default_grid(graph)]
    home = home_id(home)
    home_sets = choose_homes(graph, home, homes, effort.runs, shared.seed)

    store = None
    if db is not None:
        settings = {
            "graph": graph.fingerprint,
            **shared.model_dump(include={"seed", "q0", "dq"}),
            **effort.model_dump(exclude={"threads"}),
            "home": home,
            "homes": None if homes is None else str(homes).strip().partition(":")[0],
            "max_queries": budgets[0]["max_queries"],
            "free_degrees": bool(free_degrees),
        }
        store = SweepStore(db, settings, own_seed=seed is not None)
        shared = validated(CrawlSettings, q0=q0, dq=dq, seed=store.settings["seed"])
        home_sets = choose_homes(graph, home, homes, effort.runs, shared.seed)

    grid = _cells(graph, kinds, budgets, home_sets, shared, free_degrees, effort.scored_runs)
    cells = {_key(cell): cell for cell in grid}
    results = dict(store.cells) if store else {}
    missing = [key for key in cells if key not in results]
    if missing:
        with (
            closing(store) if store else nullcontext(),
            closing(_workers(graph, effort.threads, scheduler)) as workers,
        ):
            work = [cells[key] for key in missing]
            for place, result in measure(graph, work, workers, progress or _ignore):
                results[missing[place]] = result
                if store:
                    store.save(missing[place], result)
    rows = [results[key] for key in cells]
    return Sweep(graph.name, shared.seed, rows, resumed=len(cells) - len(missing))


def _kind(strategy: Strategy, q: float | None) -> tuple[type[Walker], dict[str, Any]]:
    """A walker class, and the settings that choose it."""
    name, walker = name_and_class(strategy)
    checked = validated(CrawlSettings, strategy=name, q=q)
    return walker, checked.model_dump(include={"strategy", "q"})


def _budget(steps: int | None, max_queries: int | None) -> dict[str, Any]:
    checked = validated(CrawlSettings, steps=steps, max_queries=max_queries)
    if (checked.steps or 0) > MAX_STEPS:
        raise InputError(f"steps must be at most {MAX_STEPS:,}, but is {checked.steps:,}")
    return {"steps": checked.steps, "max_queries": max_queries and checked.max_queries}


def _cells(
    graph: Graph,
    kinds: list[tuple[type[Walker], dict[str, Any]]],
    budgets: list[dict[str, Any]],
    home_sets: list[Homes],
    shared: CrawlSettings,
    free_degrees: bool,
    scored_runs: int,
) -> list[Cell]:
    cells = []
    for homes in home_sets:
        nodes = sum(component_counts(graph, homes).values())
        for budget in budgets:
            limits = budget if any(budget.values()) else budget | {"steps": min(nodes, MAX_STEPS)}
            for walker, choice in kinds:
                settings = shared.model_copy(update=choice | limits)
                cells.append(Cell(Recipe(walker, settings, free_degrees), homes, scored_runs))
    return cells


def _key(cell: Cell) -> str:
    settings = cell.recipe.settings
    return json.dumps([settings.strategy, settings.q, settings.steps, cell.homes.degree])


def _default_grid(graph: Graph) -> list[float]:
    from simulator.graphs.theory import q_star

    center = min(q_star(graph), 1.0)
    return sorted({1.0, math.inf, *(float(f"{center * x:.3g}") for x in _SHARES_OF_Q_STAR)})


def _workers(graph: Graph, threads: int | None, scheduler: str | None) -> Workers:
    if scheduler is None:
        return Threads(graph, threads)
    from simulator.experiments.cluster import Cluster

    return Cluster(graph, scheduler)


def _ignore(share: float) -> None:
    pass
