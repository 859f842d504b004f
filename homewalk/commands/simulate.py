"""`homewalk simulate`: many runs of one strategy on a graph in memory."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from crawler.errors import InputError
from crawler.text import printable
from homewalk.commands import simulating
from homewalk.commands.simulating import number
from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    GraphArgument,
    JsonOption,
    SeedOption,
    TwoModeOption,
    console,
    print_json,
)

if TYPE_CHECKING:
    from simulator.experiments.measures import Simulation
    from simulator.graphs.graph import Graph


def command(
    source: GraphArgument,
    strategy: Annotated[
        str, Option(help="adaptive, fixed, infinite, random, homing, survey, metropolis or bfs.")
    ] = "adaptive",
    q: Annotated[float | None, Option("--q", help="The q of strategy fixed; may be inf.")] = None,
    q0: simulating.Q0Option = None,
    dq: simulating.DqOption = None,
    home: simulating.HomeOption = None,
    homes: Annotated[
        str | None, Option(metavar="all|K", help="Start from every node, or a sample of K.")
    ] = None,
    steps: Annotated[int | None, Option(help="T, the steps of each run. [default: N]")] = None,
    max_queries: simulating.MaxQueriesOption = None,
    free_degrees: simulating.FreeDegreesOption = False,
    runs: simulating.RunsOption = 100,
    scored_runs: simulating.ScoredRunsOption = 100,
    exact: Annotated[
        bool, Option("--exact", help="Also solve for the mean trip length, given a home and a q.")
    ] = False,
    seed: SeedOption = None,
    threads: simulating.ThreadsOption = None,
    direction: simulating.DirectionOption = "both",
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Average many runs of one strategy on a graph in memory."""
    from simulator.experiments.sweeping import simulate

    graph = simulating.load_with_notes(source, format, encoding, direction, columns, two_mode)
    theory = {"exact_return_time": _mean_trip(graph, home, strategy, q)} if exact else {}
    with simulating.progress_bar("Walking") as progress:
        result = simulate(
            graph,
            strategy=strategy,
            q=q,
            q0=q0,
            dq=dq,
            home=home,
            homes=homes,
            steps=steps,
            max_queries=max_queries,
            free_degrees=free_degrees,
            runs=runs,
            scored_runs=scored_runs,
            seed=seed,
            threads=threads,
            progress=progress,
        )
    if as_json:
        print_json({"graph": graph.name} | result.to_dict() | theory)
    else:
        console().print(
            "\n".join(map(printable, _lines(graph.name, result, **theory))), soft_wrap=True
        )


def _mean_trip(graph: "Graph", home: str | None, strategy: str, q: float | None) -> float:
    from crawler.settings import StrategySettings, validated
    from crawler.walking.strategies.paper import starting_q
    from simulator.graphs.theory import mean_trip_length

    q = starting_q(validated(StrategySettings, strategy=strategy, q=q))
    if home is None or q is None or strategy == "adaptive":
        raise InputError("--exact needs --home, and the strategy fixed, random or infinite")
    return mean_trip_length(graph, graph.resolve(home), q)


def _lines(graph: str, result: "Simulation", exact_return_time: float | None = None) -> list[str]:
    strategy = f"fixed (q = {result.q:g})" if result.strategy == "fixed" else result.strategy
    start = "" if result.home is None else f" from {result.home}"
    limit = "" if result.steps is None else f"T = {result.steps:,}, "
    measures = [
        ("information I", result.information, result.information_error, result.information_spread),
        ("efficiency E", result.efficiency, result.efficiency_error, result.efficiency_spread),
        ("visited V", result.visited, None, None),
        ("queries", result.queries, None, None),
        ("steps", None if result.steps_taken == result.steps else result.steps_taken, None, None),
        ("trips", result.trips, None, None),
        ("share never home", result.lost, None, None),
        ("return time", result.return_time, None, result.return_time_spread),
        ("exact return time", exact_return_time, None, None),
        ("longest run forward", result.longest_forward, None, None),
        ("longest run back", result.longest_backward, None, None),
        ("final q", result.final_q if result.q is None else None, None, None),
        ("sd of trip lengths", result.return_time_deviation, None, None),
        ("KL, raw histogram", result.kl_raw, result.kl_raw_error, None),
        ("KS, raw histogram", result.ks_raw, None, None),
        ("true mass missed", result.missed_mass_raw, None, None),
    ]
    lines = [
        f"{strategy} on {graph}",
        f"{result.runs:,} run{'s' * (result.runs > 1)}{start}, {limit}"
        f"N = {result.nodes:,}, seed {result.seed}",
        "",
        f"  {'':<22}{'mean ± standard error':<26}spread among homes",
    ]
    for label, value, error, spread in measures:
        if value is not None:
            among_homes = "" if spread is None else number(spread)
            lines.append(f"  {label:<22}{number(value, error):<26}{among_homes}".rstrip())
    if 0 < result.scored_runs < result.runs:
        lines.append(
            f"The histogram and trip lengths are of the first {result.scored_runs:,} runs."
        )
    return lines
