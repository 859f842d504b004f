"""`homewalk serve`: a graph as a JSON API, for tests and rehearsals."""

import asyncio
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from crawler.errors import InputError
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    TwoModeOption,
    note,
)


def command(
    graph: Annotated[
        str | None,
        typer.Argument(
            metavar="[GRAPH]",
            help="A graph file or a generator. The benchmark network if not given.",
            show_default=False,
        ),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port; 0 picks a free one.")] = 8000,
    page_size: Annotated[int, typer.Option(help="Neighbours in one reply.")] = 1000,
    latency: Annotated[float, typer.Option(help="Seconds before each reply.")] = 0,
    rate: Annotated[
        float | None, typer.Option(help="Requests a second; any more are answered with 429.")
    ] = None,
    faults: Annotated[
        float,
        typer.Option(help="The share of requests that fail: 429, 5xx, reset, stall, half a body."),
    ] = 0,
    stall: Annotated[float, typer.Option(help="Seconds that a stalled request hangs.")] = 2,
    seed: Annotated[int, typer.Option(help="Fixes the sequence of faults.")] = 0,
    log: Annotated[
        Path | None, typer.Option(help="Append a line of JSON to this file for each request.")
    ] = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
) -> None:
    """Serve a graph as a JSON API, and print its URL template."""
    from homewalk.server import RequestLog, serving
    from simulator.graphs.generators import BENCHMARK
    from simulator.graphs.loading import load_graph

    loaded = load_graph(
        graph or BENCHMARK, format=format, encoding=encoding, columns=columns, two_mode=two_mode
    )
    for remark in loaded.notes:
        note(remark)

    async def serve(record: RequestLog | None) -> None:
        async with serving(
            loaded,
            log=record,
            host=host,
            port=port,
            page_size=page_size,
            latency=latency,
            rate=rate,
            faults=faults,
            stall=stall,
            seed=seed,
        ) as url:
            print(url, flush=True)
            home = loaded.id_of(int(loaded.degrees.argmax()))
            note(f"Serving {loaded.name}: {loaded.nodes:,} nodes, {loaded.edges:,} edges.")
            note(f"One home to crawl from is {home}. Ctrl-C stops the server.")
            await asyncio.Event().wait()

    with ExitStack() as stack:
        try:
            file = stack.enter_context(log.open("a", encoding="utf-8")) if log else None
        except OSError as error:
            raise InputError(f"cannot write {log}: {error.strerror}") from None
        asyncio.run(
            serve((lambda entry: print(json.dumps(entry), file=file, flush=True)) if file else None)
        )
