"""`homewalk probe`: fetch one node, and show what was asked and understood."""

import asyncio
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from homewalk.commands import source_flags
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    TwoModeOption,
    print_json,
)


def command(
    source: Annotated[str, Argument(metavar="SOURCE", help="Any source that crawl takes.")],
    home: Annotated[
        str | None, Option(help="The node to fetch. A graph in memory needs none.")
    ] = None,
    write: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Work out a profile for a URL, and save it here."),
    ] = None,
    direction: source_flags.DirectionOption = None,
    free_degrees: source_flags.FreeDegreesOption = False,
    neighbors: source_flags.NeighborsOption = None,
    rate: source_flags.RateOption = None,
    timeout: source_flags.TimeoutOption = None,
    max_outage: source_flags.MaxOutageOption = None,
    max_pages: source_flags.MaxPagesOption = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    json: JsonOption = False,
) -> None:
    """Fetch one node, and show what was asked and understood. Finds a URL's profile."""
    flags = dict(locals())
    from crawler.settings import SourceOptions, validated
    from homewalk.commands.probing import probe

    said = {name: flags[name] for name in SourceOptions.model_fields if name in flags}
    options = validated(SourceOptions, **said)
    findings = asyncio.run(probe(source, home, options, write, quiet=json))
    if json:
        print_json(findings)
