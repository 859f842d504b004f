"""`compare`: strategies side by side, at equal budgets and from the same homes."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.estimates.divergence import SMOOTHING
from crawler.report.notebook import Tabular
from crawler.settings import (
    DEFAULT_MAX_QUERIES,
    Count,
    CrawlSettings,
    Lists,
    Settings,
    listed,
    validated,
)
from crawler.walking.expedition import check_home
from crawler.walking.strategies import STRATEGIES, Strategy, name_and_class, way_to_read
from crawler.walking.walker import Walker
from simulator.experiments.comparison_plot import plot_comparison
from simulator.experiments.comparison_table import as_table
from simulator.experiments.processes import Processes, cores
from simulator.experiments.rehearsal import Rehearsal, Task
from simulator.experiments.standings import YARDSTICK, Standings, Trial, standing_of
from simulator.graphs.graph import Graph
from simulator.graphs.loading import load_graph
from simulator.graphs.paged import Hide, Order, Paging, Service

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COPIES_BYTES = 2**32
"""By default there are no more processes than this holds copies of the graph."""


@dataclass(frozen=True, repr=False)
class Comparison(Standings, Tabular):
    """A row for each budget and strategy. The strategy "uniform" is the yardstick."""

    def __repr__(self) -> str:
        return f"<Comparison on {self.graph!r}: {len(self.rows)} rows>"

    def __str__(self) -> str:
        return as_table(self)

    def to_dict(self) -> dict[str, Any]:
        """What `homewalk compare --json` prints."""
        return asdict(self) | {"smoothing": SMOOTHING}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the measures, and save them if given a PNG, SVG or PDF path."""
        return plot_comparison(self, path)


class _Effort(Settings):
    runs: Count
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None


class _Default(int):
    """A number that can be told from the same one given by the caller."""


_ONE_FOR_EACH_HOME = _Default(1)


def compare(
    graph: Any,
    *,
    strategies: Strategy | Iterable[Strategy] | None = None,
    q: float | Iterable[float] | None = None,
    max_queries: int | Iterable[int] | None = None,
    steps: int | Iterable[int] | None = None,
    max_requests: int | Iterable[int] | None = None,
    lists: Lists | None = None,
    home: str | int | Iterable[str | int] | None = None,
    walkers: int | None = _ONE_FOR_EACH_HOME,
    free_degrees: bool = False,
    page_size: int | None = None,
    paging: Paging | None = None,
    cap: int | None = None,
    cap_entries: int | None = None,
    order: Order | None = None,
    lengths: bool | None = None,
    hidden: float | None = None,
    hide: Hide | None = None,
    two_lists: bool | None = None,
    runs: int = 30,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Crawl a graph `runs` times with each strategy at each budget, and score the results.

    Each `q` adds the strategy `fixed`. With no budget, the queries are 2% and 10% of N, or 200
    and 1,000 on a larger graph. Every run uses all of `home`, by default with a walker for each.
    The first run is the crawl with the same seed. No result depends on `threads`, the most cores
    to use, or on `scheduler`, the address of a Dask cluster.

    With any argument from `page_size` to `two_lists`, the graph is read as `homewalk serve` would
    give it. `lists` holds for the strategies that can sample pages, and the others read whole ones.

    >>> [row.ks for row in compare("regular:n=50,k=3", strategies="bfs", max_queries=9).rows]
    [0.0, 0.0]
    """
    imitated = {name: value for name, value in locals().items() if name in Service.model_fields}
    effort = validated(_Effort, runs=runs, threads=threads)
    seed = validated(CrawlSettings, seed=seed).seed
    service = _service(imitated, seed)
    kinds = _kinds(_distinct(strategies), _distinct(q))
    graph = load_graph(graph)
    homes = _homes(graph, home)
    rehearsal, fewest = Rehearsal(graph, homes, free_degrees, service), max(len(homes), 1)
    for each in homes or [rehearsal.oracle.random_home(seed)]:
        check_home(each, rehearsal.oracle.look_up(each))
    if walkers is None or walkers is _ONE_FOR_EACH_HOME:
        walkers = fewest
    limits = {"max_queries": max_queries, "steps": steps, "max_requests": max_requests}
    budgets = {name: values for name, given in limits.items() if (values := _distinct(given))}
    if not budgets:
        tenth = min(rehearsal.nodes // 10, DEFAULT_MAX_QUERIES)
        budgets["max_queries"] = sorted({max(limit, fewest + 1) for limit in (tenth // 5, tenth)})

    # As for a crawl, it is an error to ask for sampled lists that no strategy can use.
    can_sample = any(walker.samples_pages for _, walker, _ in kinds)
    cells = []
    for budget in product(*budgets.values()):
        shared = dict(zip(budgets, budget, strict=True), walkers=walkers, seed=seed)
        for name, walker, fixed_q in [*kinds, (YARDSTICK, None, None)]:
            settings = validated(CrawlSettings, strategy=name, q=fixed_q, lists=lists, **shared)
            way = "whole"
            if walker and (walker.samples_pages or not can_sample):
                way = way_to_read(walker, lists, counts_requests=settings.counts_requests)
            settings = settings.model_copy(update={"lists": way})
            _check_enough_for(fewest, settings)
            cells.append(Task(walker, settings, range(effort.runs)))

    trials = _trials(rehearsal, cells, effort.threads, scheduler, progress)
    rows = [
        standing_of(cell.settings, of_cell, rehearsal.nodes)
        for cell, of_cell in zip(cells, trials, strict=True)
    ]
    is_split = len(rehearsal.oracle.paged_sides) == 2
    described = None if service is None else service.model_dump() | {"two_lists": is_split}
    return Comparison(
        graph.name, rehearsal.nodes, effort.runs, seed, rows, rehearsal.mean_degree, described
    )


def _service(given: dict[str, Any], seed: int) -> Service | None:
    is_wanted = any(value is not None for name, value in given.items() if name != "seed")
    return validated(Service, **given | {"seed": seed}) if is_wanted else None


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


def _homes(graph: Graph, given: Any) -> list[str]:
    """The homes of every run; none where each run draws its own."""
    homes = [graph.resolve(name) for each in listed(given) if (name := home_id(each)) is not None]
    if given is not None and not homes:
        raise InputError("home is empty: give at least one node")
    for home in homes:
        if homes.count(home) > 1:
            raise InputError(f"the homes must differ, but {home!r} is given twice")
    return homes


def _check_enough_for(homes: int, settings: CrawlSettings) -> None:
    for name in ("walkers", "max_queries", "max_requests", "steps"):
        if (count := getattr(settings, name)) is not None and count < homes:
            raise InputError(f"{name} must be at least {homes}, one for each home, but is {count}")


def _trials(
    rehearsal: Rehearsal,
    cells: list[Task],
    threads: int | None,
    scheduler: str | None,
    progress: Callable[[float], None] | None,
) -> list[list[Trial]]:
    """Each cell's trials, in the order of their runs."""
    parts = [
        (place, cell._replace(runs=runs))
        for place, cell in enumerate(cells)
        for runs in ([range(run, run + 1) for run in cell.runs] if cell.walker else [cell.runs])
    ]
    done: dict[int, list[Trial]] = {}
    with closing(_results(rehearsal, [task for _, task in parts], threads, scheduler)) as results:
        for part, result in results:
            done[part] = result
            if progress:
                progress(len(done) / len(parts))
    trials: list[list[Trial]] = [[] for _ in cells]
    for part, (place, _) in enumerate(parts):
        trials[place] += done[part]
    return trials


def _results(
    rehearsal: Rehearsal, tasks: list[Task], threads: int | None, scheduler: str | None
) -> Generator[tuple[int, list[Trial]], None, None]:
    if scheduler is not None:
        from simulator.experiments.cluster import Connection

        with closing(Connection(rehearsal, scheduler)) as cluster:
            yield from cluster.results(tasks)
        return
    graph = rehearsal.oracle.graph
    copy_bytes = graph.indices.nbytes + 100 * graph.nodes  # With ids and components.
    count = threads or min(cores(), max(2, _COPIES_BYTES // copy_bytes))
    with closing(Processes(rehearsal, tasks, count)) as processes:
        # A user's class may lean on anything in the caller, or record what it sees there.
        yield from processes.results(lambda task: task.walker in (None, *STRATEGIES.values()))
