"""`crawl`, also known as `homewalk crawl`."""

from typing import Annotated

from typer import Argument, Option

from homewalk.commands.simulating import DqOption, Q0Option
from homewalk.commands.source_flags import (
    AttributesOption,
    DirectionOption,
    FreeDegreesOption,
    MaxOutageOption,
    MaxPagesOption,
    NeighborsOption,
    RateOption,
    TimeoutOption,
)
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    SeedOption,
    TwoModeOption,
)


def command(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SOURCE]",
            help="A graph file or generator, a URL with {id} in it, a database URL, a TOML "
            "profile, or a built-in profile's name. With none, a demo API is served and crawled.",
        ),
    ] = None,
    strategy: Annotated[
        str | None,
        Option(
            help="adaptive (the default), fixed, infinite, random, homing, survey, metropolis "
            "or bfs. Pick survey when P(k) is the goal."
        ),
    ] = None,
    q: Annotated[float | None, Option("--q", help="The q of strategy fixed; may be inf.")] = None,
    q0: Q0Option = None,
    dq: DqOption = None,
    home: Annotated[
        list[str] | None,
        Option(
            help="The node to start from. Random for a graph in memory. Repeat it for several "
            "homes, which the verdict then compares."
        ),
    ] = None,
    steps: Annotated[int | None, Option(help="The budget of steps, shared by all walkers.")] = None,
    max_queries: Annotated[
        int | None, Option(help="The budget of distinct nodes. 1000 if no other limit is given.")
    ] = None,
    max_requests: Annotated[
        int | None, Option(help="The budget of requests. Each page counts, and retries do not.")
    ] = None,
    max_time: Annotated[
        str | None, Option(metavar="TIME", help="The budget of time, such as 90s, 45m or 2h.")
    ] = None,
    lists: Annotated[
        str | None,
        Option(
            metavar="whole|sampled",
            help="sampled reads only the pages that the walk needs. It is the default with "
            "--max-requests or --max-time, for survey, random and metropolis.",
        ),
    ] = None,
    target_error: Annotated[
        float | None,
        Option(help="Stop once converged with 95% half-widths this small, such as 0.05."),
    ] = None,
    walkers: Annotated[
        int | None, Option(help="Walkers at once. [default: one for each home]")
    ] = None,
    seed: SeedOption = None,
    db: Annotated[str, Option(metavar="FILE", help="The SQLite database.")] = "homewalk.db",
    resume: Annotated[
        bool,
        Option(
            "--resume",
            help="Continue the last unfinished run or, with a larger budget, the last run.",
        ),
    ] = False,
    run: Annotated[
        int | None, Option(metavar="N", help="The run to resume, as `homewalk runs` numbers it.")
    ] = None,
    direction: DirectionOption = None,
    free_degrees: FreeDegreesOption = False,
    neighbors: NeighborsOption = None,
    rate: RateOption = None,
    timeout: TimeoutOption = None,
    max_outage: MaxOutageOption = None,
    max_pages: MaxPagesOption = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    attributes: AttributesOption = None,
    json: JsonOption = False,
) -> None:
    """Explore a source from a home node, and reconstruct P(k)."""
    flags = dict(locals())
    from homewalk.commands.crawl_display import show_crawl

    show_crawl(flags)
