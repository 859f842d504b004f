"""Recording a run as it goes."""

import json
from collections.abc import Sequence
from itertools import islice
from typing import Any

from sqlalchemy import delete, func, insert, select, update

from crawler.answer import PageKey
from crawler.estimates.findings import Interval
from crawler.oracle import Oracle
from crawler.store import schema
from crawler.store.database import Database, put_rows, timestamp
from crawler.store.lists import ListStore
from crawler.store.plan import Plan
from crawler.store.quantities import as_rows
from crawler.store.record import RunRecord, distribution_rows
from crawler.store.schema import deleted_runs, run_homes, run_nodes, runs, sources


def add_run(database: Database, oracle: Oracle, plan: Plan, walk_version: int) -> int:
    """Record a run before its first request, and return its number."""
    with database.transaction() as sql:
        source = {"identity": oracle.identity, "name": plan.source, "directed": oracle.directed}
        sql.execute(insert(sources).prefix_with("OR IGNORE"), source)
        last = max(sql.scalar(select(func.max(table.c.id))) or 0 for table in (runs, deleted_runs))
        run = {
            "id": last + 1,
            "source_id": sql.scalar(select(sources.c.id).filter_by(identity=oracle.identity)),
            "strategy": plan.settings.strategy,
            "walk_version": walk_version,
            "seed": plan.settings.seed,
            "plan": plan.model_dump(mode="json"),
            "command": plan.command(),
            "status": "running",
            "started_at": timestamp(),
        }
        return int(sql.execute(insert(runs), run).lastrowid)


class RunWriter:
    """Writes only what changed since the last save."""

    def __init__(self, database: Database, run: int) -> None:
        self.run = run
        self._database = database
        self._this_run = runs.c.id == run
        with database.transaction() as sql:
            row = sql.execute(select(runs).where(self._this_run)).one()
            sql.execute(update(runs).where(self._this_run).values(status="running"))
            homes = select(run_homes.c.node).filter_by(run_id=run).order_by(run_homes.c.position)
            self.homes: list[str] = list(sql.scalars(homes))
            """The ids of the homes, once they have been looked up."""
        self.lists = ListStore(database, row.source_id)
        self.saved_queries: int = row.queries
        self.earlier_seconds: float = row.seconds or 0.0
        self._nodes_written = self._checkpoints_written = self._pages_written = 0
        self._still_away: list[tuple[int, str]] = []
        self._trips_written: dict[int, int] = {}

    def note(self, **values: Any) -> None:
        """Set columns of the run's row."""
        with self._database.transaction() as sql:
            sql.execute(update(runs).where(self._this_run).values(values))

    def set_homes(self, homes: Sequence[str]) -> None:
        """Record the ids that the user's names stand for."""
        with self._database.transaction() as sql:
            sql.execute(update(runs).where(self._this_run).values(home=homes[0]))
            put_rows(sql, run_homes, [(self.run, *home) for home in enumerate(homes)])

    def discard_if_empty(self) -> None:
        """Remove a run that could not start."""
        with self._database.transaction() as sql:
            if sql.execute(delete(runs).where(self._this_run, runs.c.queries == 0)).rowcount:
                sql.execute(delete(run_homes).filter_by(run_id=self.run))

    def save(self, result: RunRecord, pages: Sequence[PageKey] = ()) -> None:
        """Store the run as it stands, unless a replay has not yet caught up with the record.

        `pages` are those that it has read after first ones, in order.
        """
        if result.queries < self.saved_queries:
            self.note(status=result.status)
            return
        run, at_home = self.run, result.brought_home
        new = enumerate(islice(result.answers, self._nodes_written, None), self._nodes_written)
        nodes = [*new, *((place, node) for place, node in self._still_away if node in at_home)]
        weights = result.weights or {}
        if weights:
            nodes, self._still_away = list(enumerate(result.answers)), []
        trips = [t for t in result.trips if t.time > self._trips_written.get(t.walker, 0)]
        checkpoints = [
            (run, queries, steps, json.dumps(degree_counts), json.dumps(estimate), requests)
            for (queries, steps, degree_counts, estimate), requests in zip(
                result.checkpoints, result.checkpoint_requests, strict=True
            )
        ]
        means = result.home_mean_degrees or [None] * len(result.homes)
        homes = [
            (run, place, home, *(means[place] or (None, None, None)))
            for place, home in enumerate(result.homes)
        ]
        degrees = [(run, *row.values()) for row in distribution_rows(result)]
        with self._database.transaction() as sql:
            sql.execute(update(runs).where(self._this_run).values(_summary(result)))
            sql.execute(delete(schema.degree_distribution).filter_by(run_id=run))
            put_rows(sql, schema.degree_distribution, degrees)
            put_rows(sql, schema.checkpoints, checkpoints[self._checkpoints_written :])
            put_rows(sql, run_homes, homes)
            put_rows(sql, schema.run_pages, [(run, *key) for key in pages[self._pages_written :]])
            put_rows(sql, schema.trips, [(run, *trip) for trip in trips])
            # Those of an earlier save no longer fit the run.
            if sql.execute(delete(schema.quantities).filter_by(run_id=run)).rowcount:
                sql.execute(update(run_nodes).filter_by(run_id=run).values(weight=None))
            put_rows(sql, schema.quantities, [(run, *row) for row in as_rows(result)])
            rows = [(run, place, node, node in at_home, weights.get(node)) for place, node in nodes]
            put_rows(sql, run_nodes, rows)
        self._nodes_written, self._checkpoints_written = len(result.answers), len(checkpoints)
        self._pages_written = len(pages)
        self._still_away = [pair for pair in self._still_away + nodes if pair[1] not in at_home]
        self._trips_written.update((trip.walker, trip.time) for trip in trips)


def _summary(result: RunRecord) -> dict[str, Any]:
    names = (
        "status steps queries visited lost correction convergence verdict error caveats "
        "irregularities r_hat effective_sample_size queries_needed requests seconds unread_share"
    )
    return (
        {name: getattr(result, name) for name in names.split()}
        | {"saved_at": timestamp()}
        | _interval_columns("mean_degree", result.mean_degree)
        | _interval_columns("size", result.size)
    )


def _interval_columns(name: str, interval: Interval | None) -> dict[str, float | None]:
    columns = (name, f"{name}_low", f"{name}_high")
    return dict(zip(columns, interval or (None, None, None), strict=True))
