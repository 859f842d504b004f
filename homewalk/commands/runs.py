"""`homewalk runs`."""

from typing import Annotated

from typer import Argument, Option

from homewalk.commands.terminal import JsonOption, console, note, print_json


def command(
    db: Annotated[
        str, Argument(metavar="[DB]", help="The database that crawl wrote.")
    ] = "homewalk.db",
    delete: Annotated[
        list[int] | None,
        Option(metavar="N", help="Remove this run, and keep its lists. May be repeated."),
    ] = None,
    json: JsonOption = False,
) -> None:
    """List the runs in a database, or delete one."""
    from crawler.report.run_list import run_list
    from crawler.store.database import reading, writing
    from crawler.store.listing import run_summaries
    from crawler.store.revising import delete_runs

    # Reading comes first, as writing would create a database that is not there.
    with reading(db) as database:
        runs = run_summaries(database)
    if delete:
        with writing(db) as database:
            delete_runs(database, delete)
            runs = run_summaries(database)
        for run in dict.fromkeys(delete):
            note(f"Deleted run {run}. The lists that it fetched are kept, for other runs to use.")
    if json:
        rows = [r._asdict() | {"converged": r.convergence == "converged"} for r in runs.values()]
        print_json({"runs": rows})
    elif runs:
        console().print(run_list(runs.values()))
    else:
        note(f"{db} holds no runs.")
