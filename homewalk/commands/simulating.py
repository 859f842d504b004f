"""What the commands that simulate share: their options, and a progress bar."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from homewalk.commands.terminal import console, note

if TYPE_CHECKING:
    from simulator.graphs.graph import Graph

Q0Option = Annotated[float | None, Option(help="Where adaptive starts. [default: 0.1]")]
DqOption = Annotated[float | None, Option(help="Adaptive's change of q. [default: 0.01]")]
HomeOption = Annotated[
    str | None,
    Option(metavar="NODE", help="The id or label of every run's home. Else each draws its own."),
]
RunsOption = Annotated[int, Option(help="Runs to average; with --homes, from each home or degree.")]
ScoredRunsOption = Annotated[
    int, Option(help="How many of the runs are also scored by KL and KS, which is slower.")
]
MaxQueriesOption = Annotated[int | None, Option(help="A budget of distinct nodes for each run.")]
FreeDegreesOption = Annotated[
    bool, Option("--free-degrees", help="Give walkers the neighbours' degrees with each list.")
]
DirectionOption = Annotated[
    str, Option(metavar="both|mutual|out", help="Which of a file's links count as edges.")
]
ThreadsOption = Annotated[int | None, Option(help="Changes no result. [default: all cores]")]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="Walk on this Dask cluster, not on local threads.")
]

_LOG_SECONDS = 15.0


def load_with_notes(
    source: str,
    format: str | None,
    encoding: str | None,
    direction: Any,
    columns: str | None = None,
    two_mode: bool = False,
) -> "Graph":
    """Load a graph, and tell the user what was assumed."""
    from simulator.graphs.loading import load_graph

    graph = load_graph(
        source,
        format=format,
        encoding=encoding,
        direction=direction,
        columns=columns,
        two_mode=two_mode,
    )
    for remark in graph.notes:
        note(f"note: {remark}")
    return graph


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done: a bar in a terminal, a rare line in a log."""
    screen = console(stderr=True)
    if screen.is_terminal and not screen.is_dumb_terminal:
        from rich.progress import Progress

        with Progress(console=screen, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda share: bar.update(task, completed=share)
        return
    logged_at = time.monotonic()

    def log(share: float) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at >= _LOG_SECONDS:
            logged_at = time.monotonic()
            note(f"{title}: {share:.0%}")

    yield log


def number(value: float | None, error: float | None = None) -> str:
    """A measure for the terminal, with its standard error if it has one."""
    if value is None:
        return "-"
    text = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return text if error is None else f"{text} ± {error:.2g}"
