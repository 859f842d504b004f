"""The neighbour lists of one source, and the pages of lists still being read."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Row, bindparam, delete, insert, select

from crawler.answer import Answer, Page, PageKey
from crawler.store.database import Database, put_statement, timestamp
from crawler.store.sampled import answer_from, content_of, page_from, row_key, serves_either_way
from crawler.store.schema import neighbor_lists, pages, sampled_pages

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
            keys = select(*sampled_pages.primary_key.columns[1:]).filter_by(source_id=source_id)
            self._sampled = set(map(tuple, sql.execute(keys)))
            self._paged = set(
                sql.scalars(select(pages.c.node).where(pages.c.source_id == source_id))
            )

    def get(self, need: str | PageKey, *, sampled: bool = False) -> Answer | Page | None:
        """What an earlier run or attempt stored, if it is what this way of reading would get."""
        if sampled and row_key(need) in self._sampled:
            key = dict(zip(("node", "list", "number"), row_key(need), strict=True))
            query = select(sampled_pages.c.content).filter_by(source_id=self._source_id, **key)
            with self._database.transaction() as sql:
                content = sql.scalars(query).one()
            return answer_from(content) if isinstance(need, str) else page_from(content)
        if need not in self._stored:
            return None
        with self._database.transaction() as sql:
            row = sql.execute(self._select, {"node": need}).one()
        answer = answer_from_row(row)
        return answer if not sampled or serves_either_way(answer, row.requests) else None

    def put(self, replies: Mapping[Any, Any], *, sampled: bool = False) -> None:
        """Store pages, and whole lists in place of their saved pages."""
        answers, samples = replies, {}
        if sampled:
            # A row that is there already stays, as another run may have to replay it.
            answers = {
                need: reply
                for need, reply in replies.items()
                if isinstance(need, str) and reply.status != "sampled" and need not in self._stored
            }
            samples = {
                row_key(need): _compact_json(content_of(reply))
                for need, reply in replies.items()
                if need not in answers or not serves_either_way(reply, reply.requests)
            }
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
            if rows:
                sql.executemany(put_statement(neighbor_lists, len(rows[0])), rows)
            if samples:
                sql.executemany(
                    put_statement(sampled_pages, len(sampled_pages.c)),
                    [(self._source_id, *key, content, now) for key, content in samples.items()],
                )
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
