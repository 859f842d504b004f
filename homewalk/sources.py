"""From whatever a user gave as SOURCE to an oracle."""

import os
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, Literal

from backends import is_remote, open_source
from backends.catalog import built_in_names
from backends.spelling import OneSpelling
from backends.validation import suggestion
from crawler.errors import InputError
from crawler.oracle import Oracle
from crawler.running.adapters import FunctionOracle, PacedOracle
from crawler.settings import SourceOptions
from homewalk.server import serving
from simulator.graphs.generators import BENCHMARK, is_generator
from simulator.graphs.graph import Graph
from simulator.graphs.loading import load_graph
from simulator.graphs.oracle import GraphOracle

_FILE_OPTIONS = ("format", "encoding", "columns", "two_mode", "attributes")
_REMOTE_OPTIONS = ("neighbors", "timeout", "max_outage", "max_pages")


@dataclass(frozen=True)
class Source:
    """An oracle, and the whole graph behind it where that is in memory."""

    oracle: Oracle
    origin: Literal["text", "demo", "object"]
    graph: Graph | None = None
    location: str | None = None


@asynccontextmanager
async def opened(source: Any, options: SourceOptions) -> AsyncIterator[Source]:
    """The source, ready to crawl. None is the benchmark network, served on a loopback port."""
    if source is not None:
        yield _given(source, options)
        return
    _refuse(options, (*_FILE_OPTIONS, "neighbors", "direction"), "the demo")
    _refuse(options, ("free_degrees",), f"the demo's API; give the source {BENCHMARK}")
    graph = load_graph(BENCHMARK)
    async with serving(graph) as url:
        oracle = open_source(url, options)
        # The port changes from run to run, while the graph does not.
        oracle.name, oracle.identity = "the demo API", GraphOracle(graph).identity
        yield Source(oracle, "demo", graph)


def _given(source: Any, options: SourceOptions) -> Source:
    text = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    location = os.path.abspath(text) if text and os.path.isfile(text) else None
    if text is not None and is_remote(text):
        _refuse(options, _FILE_OPTIONS, "a remote source")
        return Source(open_source(text, options), "text", location=location)

    if (
        text is not None
        and re.fullmatch(r"[\w-]+", text)
        and not (os.path.exists(text) or is_generator(text))
    ):
        advice = suggestion(text, built_in_names())
        raise InputError(f"{text} is neither a file nor a built-in profile. {advice}")

    graph = None
    if isinstance(source, Oracle):
        unused = (*_FILE_OPTIONS, *_REMOTE_OPTIONS, "direction", "free_degrees")
        _refuse(options, unused, "an Oracle object")
        oracle: Oracle = OneSpelling(source)
    elif callable(source):
        _refuse(options, (*_FILE_OPTIONS, *_REMOTE_OPTIONS, "free_degrees"), "a function")
        if options.direction == "mutual":
            raise InputError("direction 'mutual' needs both lists, and a function gives only one")
        oracle = OneSpelling(FunctionOracle(source, directed=options.direction == "out"))
    else:
        _refuse(options, _REMOTE_OPTIONS, "a graph in memory (a URL needs {id} in it)")
        graph = load_graph(
            source,
            format=options.format,
            direction=options.direction or "both",
            encoding=options.encoding,
            columns=options.columns,
            two_mode=options.two_mode,
            attributes=options.attributes,
        )
        oracle = GraphOracle(graph, free_degrees=options.free_degrees)
        if options.attributes:
            oracle.former_identities = ()  # Lists that were stored without the table lack it.
    if options.rate is not None:
        oracle = PacedOracle(oracle, options.rate)
    return Source(oracle, "object" if text is None else "text", graph, location)


def _refuse(options: SourceOptions, names: tuple[str, ...], kind: str) -> None:
    for name in names:
        if getattr(options, name):
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}")
