"""`homewalk export`."""

import sys
from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from crawler.errors import InputError
from homewalk.commands.terminal import note


def command(
    db: Annotated[str, Argument(metavar="DB", help="The database that crawl wrote.")],
    what: Annotated[
        Literal[
            "distribution",
            "trips",
            "nodes",
            "graph",
            "quantities",
            "in_degree",
            "out_degree",
            "by_degree",
        ]
        | None,
        Option(help="P(k) by default, or the graph for graphml and gexf."),
    ] = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Standard output by default.")
    ] = None,
    format: Annotated[
        Literal["csv", "jsonl", "graphml", "gexf"] | None,
        Option(help="By default the file's ending, or csv."),
    ] = None,
    run: Annotated[int | None, Option(help="Which run. The last by default.")] = None,
    directed: Annotated[
        bool, Option("--directed", help="Write the graph as arcs, where directions were read.")
    ] = False,
) -> None:
    """Write a run's estimates, trips, nodes or explored graph."""
    from crawler.output import replacing
    from crawler.report.export import GRAPH_FORMATS, Format, export
    from crawler.store.reader import read_result

    ending = Path(output or "").suffix.lower().removeprefix(".") or "csv"
    format = format or next((known for known in get_args(Format) if known == ending), None)
    if format is None:
        raise InputError(f"cannot tell a format from {output}: give --format, or end it in .csv")
    what = what or ("graph" if directed or format in GRAPH_FORMATS else "distribution")
    result = read_result(db, run, with_nodes=what in ("nodes", "graph"))
    if output is None:
        export(result, what, format, sys.stdout.buffer, directed=directed)
        return
    with replacing(output) as temporary, temporary.open("wb") as file:
        export(result, what, format, file, directed=directed)
    note(f"Wrote the {what} of run {result.run} to {output}")
