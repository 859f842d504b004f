"""The runs of a database at a glance, without their results."""

from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import select

from crawler.estimates.findings import Convergence
from crawler.store.database import Database
from crawler.store.schema import run_homes, runs
from crawler.walking.expedition import Status


class RunSummary(NamedTuple):
    """A run as last saved. One that has fetched nothing has no verdict."""

    run: int
    source: str
    homes: list[str]
    strategy: str
    seed: int
    started_at: str
    status: Status
    queries: int
    steps: int
    error: float | None
    convergence: Convergence | None
    verdict: str | None
    command: str
    requests: int | None
    seconds: float | None


def run_summaries(database: Database) -> dict[int, RunSummary]:
    """Every run by its number, oldest first."""
    columns = RunSummary._fields[3:]
    with database.transaction() as sql:
        homes = defaultdict(list)
        for home in sql.execute(select(run_homes).order_by(run_homes.c.position)):
            homes[home.run_id].append(home.node)
        return {
            row.id: RunSummary(
                row.id, row.plan["source"], homes[row.id], *(getattr(row, c) for c in columns)
            )
            for row in sql.execute(select(runs).order_by(runs.c.id))
        }
