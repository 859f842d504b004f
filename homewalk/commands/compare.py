"""`homewalk compare`: strategies side by side on a graph whose truth is known."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from crawler.errors import InputError
from crawler.output import check_destination
from crawler.report.style import figure_format
from homewalk.commands import service_flags, simulating
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    GraphArgument,
    JsonOption,
    SeedOption,
    TwoModeOption,
    console,
    note,
    print_json,
)

Item = TypeVar("Item")


def command(
    source: GraphArgument,
    strategy: Annotated[
        str | None, Option(metavar="LIST", help="Such as survey,adaptive. [default: all]")
    ] = None,
    q: Annotated[
        str | None, Option("--q", metavar="LIST", help="Add strategy fixed at each of these q.")
    ] = None,
    max_queries: Annotated[
        str | None,
        Option(metavar="LIST", help="Budgets of queries. [default: 2% and 10% of N, up to 1000]"),
    ] = None,
    steps: Annotated[str | None, Option(metavar="LIST", help="Budgets of steps.")] = None,
    max_requests: Annotated[
        str | None, Option(metavar="LIST", help="Budgets of requests, each page being one.")
    ] = None,
    lists: Annotated[
        str | None,
        Option(
            metavar="whole|sampled",
            help="For the strategies that can sample pages. [default: sampled with --max-requests]",
        ),
    ] = None,
    page_size: service_flags.PageSizeOption = None,
    paging: service_flags.PagingOption = None,
    cap: service_flags.CapOption = None,
    cap_entries: service_flags.CapEntriesOption = None,
    order: service_flags.OrderOption = None,
    lengths: service_flags.LengthsOption = None,
    hidden: service_flags.HiddenOption = None,
    hide: service_flags.HideOption = None,
    two_lists: service_flags.TwoListsOption = None,
    home: Annotated[
        list[str] | None,
        Option(metavar="NODE", help="Id or label; repeat for several. Else each run draws one."),
    ] = None,
    walkers: Annotated[
        int | None, Option(help="Walkers in each run. [default: one for each home]")
    ] = None,
    free_degrees: simulating.FreeDegreesOption = False,
    runs: Annotated[int, Option(help="Runs to average, each with its own seed.")] = 30,
    seed: SeedOption = None,
    threads: simulating.ThreadsOption = None,
    scheduler: simulating.SchedulerOption = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a PNG, SVG or PDF.")] = None,
    direction: simulating.DirectionOption = "both",
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Score strategies at equal budgets: accuracy, bias, and intervals that hold."""
    flags: dict[str, Any] = dict(locals())
    from simulator.experiments.comparison import compare
    from simulator.graphs.paged import Service

    qs = _items("--q", q, float, "numbers")
    query_limits = _items("--max-queries", max_queries, int, "whole numbers")
    step_limits = _items("--steps", steps, int, "whole numbers")
    request_limits = _items("--max-requests", max_requests, int, "whole numbers")
    if plot is not None:
        figure_format(plot)
        check_destination(plot)
    graph = simulating.load_with_notes(source, format, encoding, direction, columns, two_mode)
    with simulating.progress_bar("Comparing") as progress:
        result = compare(
            graph,
            strategies=_items("--strategy", strategy, str.strip, "names"),
            q=qs,
            max_queries=query_limits,
            steps=step_limits,
            max_requests=request_limits,
            home=home or None,
            walkers=walkers,
            free_degrees=free_degrees,
            runs=runs,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
            **{name: flags[name] for name in ("lists", *Service.model_fields)},
        )
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(str(result), soft_wrap=True)
    if plot is not None:
        result.plot(plot)
        note(f"Wrote {plot}")


def _items(flag: str, text: str | None, read: Callable[[str], Item], kind: str) -> list[Item]:
    try:
        return [] if text is None else [read(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} takes {kind} between commas, not {text!r}") from None
