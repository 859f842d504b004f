"""Explore networks through a neighbour oracle, and reconstruct their degree distribution.

Only the names in `__all__` are public. Each is imported on first use, so commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from homewalk.shadowing import check_packages

if TYPE_CHECKING:
    from crawler.answer import Answer, Page, PageKey
    from crawler.errors import HomewalkError, InputError, SourceError, StoreError
    from crawler.oracle import Oracle
    from crawler.report.result import CrawlResult
    from crawler.walking.walker import ReturningWalker, Walker
    from homewalk.crawling import acrawl, crawl
    from homewalk.reporting import load_runs, report
    from simulator.experiments.comparison import compare
    from simulator.experiments.sweeping import simulate, sweep
    from simulator.graphs.graph import Graph
    from simulator.graphs.loading import load_graph

__all__ = [
    "Answer",
    "CrawlResult",
    "Graph",
    "HomewalkError",
    "InputError",
    "Oracle",
    "Page",
    "PageKey",
    "ReturningWalker",
    "SourceError",
    "StoreError",
    "Walker",
    "acrawl",
    "compare",
    "crawl",
    "load_graph",
    "load_runs",
    "report",
    "simulate",
    "sweep",
]
__version__ = "0.1.0"

_MODULES = {
    "crawler.answer": ("Answer", "Page", "PageKey"),
    "crawler.errors": ("HomewalkError", "InputError", "SourceError", "StoreError"),
    "crawler.oracle": ("Oracle",),
    "crawler.report.result": ("CrawlResult",),
    "crawler.walking.walker": ("ReturningWalker", "Walker"),
    "homewalk.crawling": ("acrawl", "crawl"),
    "homewalk.reporting": ("load_runs", "report"),
    "simulator.experiments.comparison": ("compare",),
    "simulator.experiments.sweeping": ("simulate", "sweep"),
    "simulator.graphs.graph": ("Graph",),
    "simulator.graphs.loading": ("load_graph",),
}

check_packages()


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'homewalk' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
