"""A graph in memory as a neighbour oracle."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from crawler.answer import Answer
from crawler.attributes import Attributes
from crawler.errors import InputError
from crawler.oracle import Oracle
from crawler.settings import CrawlSettings, listed
from crawler.walking import rules
from crawler.walking.expedition import Expedition
from crawler.walking.strategies import strategy_named
from crawler.walking.walker import Walker
from simulator.graphs.graph import IN, MUTUAL, OUT, Graph, Indices

_LETTERS = bytes.maketrans(bytes((OUT, IN, MUTUAL)), b"oim")


def home_candidates(graph: Graph) -> Indices:
    """The indices that random homes are drawn from: the largest component, less its dead ends."""
    component = graph.largest_component
    candidates = component[graph.degrees[component] > 0] if graph.directed else component
    if graph.edges == 0:
        raise InputError(f"{graph.name} has no edges, so there is nowhere to walk")
    return candidates


def random_home(graph: Graph, seed: int, run: int = 0) -> str:
    """The home of a run that was given none."""
    candidates = home_candidates(graph)
    return graph.id_of(int(candidates[rules.draw_home(seed, run, len(candidates))]))


class GraphOracle(Oracle):
    """Answers from a `Graph`. With `free_degrees` it imitates a source that gives degrees."""

    batch_size = 1024

    def __init__(self, graph: Graph, *, free_degrees: bool = False) -> None:
        self.graph = graph
        self.free_degrees = free_degrees
        self.directed = graph.directed
        self.name = graph.name
        self.caveats = graph.caveats
        self._answers: dict[str, Answer] = {}

    @cached_property
    def identity(self) -> str:
        details = self.graph.details_fingerprint
        return self._identity_of_links + (f"+{details}" if details else "")

    @cached_property
    def former_identities(self) -> Sequence[str]:  # type: ignore[override]
        return [self._identity_of_links]

    @property
    def _identity_of_links(self) -> str:
        return f"graph:{self.graph.fingerprint}" + ("+degrees" if self.free_degrees else "")

    def look_up(self, node: str) -> Answer:
        """The canonical answer, at once."""
        if node not in self._answers:
            self._answers[node] = self._read(node)
        return self._answers[node]

    def random_home(self, seed: int) -> str:
        """The home of a run that was given none."""
        return random_home(self.graph, seed)

    def requests_for_a_degree(self) -> float:
        """What it costs, on average, to learn a node's degree."""
        return 1.0

    async def resolve(self, name: str) -> str:
        return self.graph.resolve(name)

    async def neighbors(self, node: str) -> Answer:
        return self._read(node)

    def explore(
        self,
        settings: CrawlSettings,
        home: str | Sequence[str],
        strategy: type[Walker] | None = None,
        *,
        may_stall: bool = True,
    ) -> Expedition:
        """Run a whole crawl without an event loop or a store."""
        look_up = self._look_up_for(settings)
        expedition = Expedition(
            strategy or strategy_named(settings.strategy),
            settings,
            {node: look_up(node) for node in listed(home)},
            directed=self.directed,
            may_stall=may_stall,
            sides=self.paged_sides,
        )
        expedition.run(look_up)
        return expedition

    def _look_up_for(self, settings: CrawlSettings) -> Callable[[Any], Any]:
        """What meets the needs of an expedition with these settings."""
        return self.look_up

    def _read(self, node: str) -> Answer:
        graph = self.graph
        index = graph.index_of(node)
        if index is None:
            return Answer(status="missing")
        entries = slice(graph.indptr[index], graph.indptr[index + 1])
        row = graph.indices[entries]
        directions = out_degree = in_degree = None
        if graph.directions is not None and (counts := graph.directed_degrees()):
            directions = graph.directions[entries].tobytes().translate(_LETTERS).decode()
            out_degree, in_degree = int(counts[0][index]), int(counts[1][index])
        return Answer(
            tuple(map(graph.id_of, row.tolist())),
            degrees=self._degrees(row),
            label=graph.labels.get(node),
            attributes=graph.attributes_of(index),
            neighbor_attributes=self._neighbor_attributes(row),
            directions=directions,
            out_degree=out_degree,
            in_degree=in_degree,
        )

    def _degrees(self, row: Indices) -> Sequence[int] | None:
        return tuple(self.graph.degrees[row].tolist()) if self.free_degrees else None

    def _neighbor_attributes(self, row: Indices) -> Sequence[Attributes | None] | None:
        if not (self.free_degrees and self.graph.attributes and len(row)):
            return None
        return tuple(map(self.graph.attributes_of, row.tolist()))
