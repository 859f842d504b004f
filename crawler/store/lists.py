"""The neighbour lists of one source, and the pages of lists still being read."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Row, bindparam, delete, insert, select

from crawler.answer import Answer
from crawler.store.database import Database, put_statement, timestamp
from crawler.store.schema import neighbor_lists, pages

_compact_json = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode


def answer_from_row(row: Row[Any]) -> Answer:
    """The answer that a row of `neighbor_lists` holds."""
    return Answer(
        neighbors=tuple(row.neighbors),
        status=row.status,
        degrees=None if row.neighbor_degrees is None else tuple(row.neighbor_degrees),
        reported_degree=row.reported_degree,
        label=row.label,
        renamed_to=row.renamed_to,
        self_loops=row.self_loops,
        repeats=row.repeats,
        attributes=row.attributes,
        neighbor_attributes=row.neighbor_attributes and tuple(row.neighbor_attributes),
        directions=row.directions,
        out_degree=row.out_degree,
        in_degree=row.in_degree,
        requests=row.requests or 1,
    )


class ListStore:
    """Every write is committed before it returns."""

    def __init__(self, database: Database, source_id: int) -> None:
        self._database = database
        self._source_id = source_id
        of_source = neighbor_lists.c.source_id == source_id
        self._select = select(neighbor_lists).where(
            of_source, neighbor_lists.c.node == bindparam("node")
        )
        self._pages_of_node = (pages.c.source_id == source_id) & (pages.c.node == bindparam("node"))
        # Knowing what is there spares a query for each new node.
        with database.transaction() as sql:
            self._stored = set(sql.scalars(select(neighbor_lists.c.node).where(of_source)))
            self._paged = set(
                sql.scalars(select(pages.c.node).where(pages.c.source_id == source_id))
            )

    def get(self, node: str) -> Answer | None:
        """The answer that an earlier run or attempt stored, if any."""
        if node not in self._stored:
            return None
        with self._database.transaction() as sql:
            return answer_from_row(sql.execute(self._select, {"node": node}).one())

    def put(self, answers: Mapping[str, Answer]) -> None:
        """Store whole lists, in place of their pages."""
        now = timestamp()
        rows = [
            (
                self._source_id,
                node,
                answer.status,
                answer.degree if answer.readable else None,
                _compact_json(answer.neighbors),
                None if answer.degrees is None else _compact_json(answer.degrees),
                answer.reported_degree,
                answer.label,
                answer.renamed_to,
                answer.self_loops,
                answer.repeats,
                now,
                answer.directions,
                answer.out_degree,
                answer.in_degree,
                answer.requests,
                answer.attributes and _compact_json(answer.attributes),
                answer.neighbor_attributes and _compact_json(answer.neighbor_attributes),
            )
            for node, answer in answers.items()
        ]
        with self._database.plain_transaction() as sql:
            sql.executemany(put_statement(neighbor_lists, len(rows[0])), rows)
            for node in self._paged.intersection(answers):
                query = "DELETE FROM pages WHERE source_id = ? AND node = ?"
                sql.execute(query, (self._source_id, node))
        self._paged.difference_update(answers)

    def saved_pages(self, node: str) -> list[dict[str, Any]]:
        """The pages kept for a node, in order."""
        if node not in self._paged:
            return []
        query = select(pages.c.content).where(self._pages_of_node).order_by(pages.c.id)
        with self._database.transaction() as sql:
            return list(sql.scalars(query, {"node": node}))

    def save_page(self, node: str, page: dict[str, Any]) -> None:
        """Keep one more page."""
        with self._database.transaction() as sql:
            sql.execute(
                insert(pages), {"source_id": self._source_id, "node": node, "content": page}
            )
        self._paged.add(node)

    def drop_pages(self, node: str) -> None:
        """Forget a node's pages."""
        with self._database.transaction() as sql:
            sql.execute(delete(pages).where(self._pages_of_node), {"node": node})
        self._paged.discard(node)
