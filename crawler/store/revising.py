"""Changing a stored run: giving it a larger budget, recording it again, or deleting it."""

from collections.abc import Collection, Sequence

from sqlalchemy import delete, select, update

from crawler.answer import PageKey
from crawler.errors import InputError
from crawler.store.database import Database, put_rows
from crawler.store.plan import Plan
from crawler.store.record import RunRecord
from crawler.store.schema import degree_distribution, deleted_runs, metadata, run_homes, runs
from crawler.store.writer import RunWriter

_OF_A_RUN = [table for table in metadata.sorted_tables if "run_id" in table.c]


def replace_plan(database: Database, run: int, plan: Plan) -> None:
    """Make a run unfinished under a new plan. Its results stay until a replay overtakes them."""
    values = {"plan": plan.model_dump(mode="json"), "command": plan.command()}
    with database.transaction() as sql:
        sql.execute(
            update(runs).filter_by(id=run).values(**values, status="running", saved_at=None)
        )


class ReplayWriter(RunWriter):
    """Records a run that is walked again, in place of what an earlier attempt recorded."""

    def __init__(self, database: Database, run: int) -> None:
        super().__init__(database, run)
        self._to_overtake: int | None = self.saved_queries
        with database.transaction() as sql:
            if sql.scalar(select(runs.c.saved_at).filter_by(id=run)) is None:
                # What is stored is another plan's, and has no say in where this one ends.
                self.saved_queries = 0

    def save(self, result: RunRecord, pages: Sequence[PageKey] = ()) -> None:
        if self._to_overtake is not None:
            unfinished = result.status in ("running", "interrupted", "failed")
            if unfinished and result.queries < self._to_overtake:
                self.note(status=result.status)
                return
            self._forget_the_walk()
            self._to_overtake, self.saved_queries = None, 0
        super().save(result, pages)

    def _forget_the_walk(self) -> None:
        """P(k) stays until `save` replaces it, so that a kill leaves a run that can be shown."""
        with self._database.transaction() as sql:
            for table in _OF_A_RUN:
                if table not in (run_homes, degree_distribution):
                    sql.execute(delete(table).filter_by(run_id=self.run))


def check_held(database: Database, wanted: Collection[int], held: Collection[int]) -> None:
    """Refuse the number of a run that is not there."""
    for run in wanted:
        if run not in held:
            others = ", ".join(map(str, held)) or "none"
            raise InputError(f"{database.path} has no run {run!r}; it has {others}")


def delete_runs(database: Database, numbers: Collection[int]) -> None:
    """Remove all of those runs or none. The lists that they fetched stay, for any run to use."""
    with database.transaction() as sql:
        check_held(database, numbers, sql.scalars(select(runs.c.id).order_by(runs.c.id)).all())
        for table in _OF_A_RUN:
            sql.execute(delete(table).where(table.c.run_id.in_(numbers)))
        sql.execute(delete(runs).where(runs.c.id.in_(numbers)))
        put_rows(sql, deleted_runs, [(run,) for run in numbers])
