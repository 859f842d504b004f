"""What all commands share: consoles, JSON output and common options."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer
from rich.console import Console

from crawler.text import printable, strict_json

GraphArgument = Annotated[
    str,
    typer.Argument(
        metavar="GRAPH",
        help="A graph file, or a generator such as ucm:n=10000,gamma=2.65,kmin=5,kmax=100,seed=1.",
        show_default=False,
    ),
]
FormatOption = Annotated[
    str | None, typer.Option("--format", help="The graph file's format, if not detected.")
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The graph file's encoding, if not detected.")
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns", metavar="A,B", help="A table's two columns of ids, by name or number from 1."
    ),
]
TwoModeOption = Annotated[
    bool,
    typer.Option("--two-mode", help="A table's two ends are different kinds of node."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
SeedOption = Annotated[
    int | None, typer.Option("--seed", help="Fixes the result. Drawn and shown if not given.")
]


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, so that an id such as [bold] stays text."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def note(message: str) -> None:
    """Tell the user something on standard error."""
    lines = "\n".join(printable(line) for line in message.split("\n"))
    console(stderr=True).print(lines, soft_wrap=True)


def print_json(value: Mapping[str, Any]) -> None:
    """Print one object on standard output."""
    print(strict_json(value))
