"""The questions in SQL, for every dialect alike."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.sql import Select

from backends.databases import tables
from backends.databases.id_types import Expression, IdType
from backends.databases.profiles import SqlProfile
from backends.databases.reader import Links, Reader
from backends.databases.tables import Column
from crawler.errors import InputError, SourceError

Reply = TypeVar("Reply")
Rows = Sequence[Sequence[Any]]
Query = Select[*tuple[Any, ...]]


class _Side(NamedTuple):
    """The rows that have an asked node at one end, in which `far` may be NULL."""

    node: Expression
    neighbor: Expression
    far: Expression
    conditions: Sequence[Expression]


class SqlReader(Reader):
    """The server finds rows by its own collation, and then tells their ids apart byte by byte."""

    def __init__(self, profile: SqlProfile) -> None:
        self.profile = profile
        self._id_lists: dict[str, IdType] = {}

    @abstractmethod
    async def rows(self, query: Query, values: Mapping[str, object]) -> Rows:
        """Run a query, and let it change nothing."""

    @abstractmethod
    async def find_columns(self) -> Sequence[Sequence[Column]]:
        """The near and the far column of out-links, and then of in-links."""

    @abstractmethod
    async def id_type(self, column: Expression) -> IdType | str:
        """How a column holds ids, or else the name of its type. It may depend on `:ids`."""

    @abstractmethod
    def exactly(self, text: Expression) -> Expression:
        """Text that compares and sorts by code point."""

    def length(self, text: Expression) -> Expression:
        """The number of characters in what `exactly` gave."""
        return sa.func.length(text)

    async def connect(self) -> None:
        sides = await (self._table_sides() if self.profile.query is None else self._own_side())
        self._build_queries(sides)
        await self.degrees([])

    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        rows = await self._ask(self.links_query, nodes, row_limit=limit)
        return Links([(a, b, int(max(outs, ins))) for a, b, outs, ins in rows], len(rows) < limit)

    async def degrees(self, nodes: Sequence[str]) -> dict[str, int]:
        return {node: int(degree) for node, degree in await self._ask(self._degrees_query, nodes)}

    async def existing(self, nodes: Sequence[str]) -> set[str]:
        return {node for (node,) in await self._ask(self._existing_query, nodes)}

    async def _ask(self, query: Query, nodes: Sequence[str], **parameters: int) -> Rows:
        # PostgreSQL cannot compare a column with an empty list whose type is unknown.
        ids = {name: kind.values(nodes) or [None] for name, kind in self._id_lists.items()}
        rows = await self.rows(query, {**ids, **parameters})
        if any(None in row for row in rows):
            raise SourceError(
                "an id is stored as a fraction, or as a floating-point number so large that it "
                "may have been rounded; store the ids as integers or text"
            )
        return rows

    async def _table_sides(self) -> list[_Side]:
        ends = await self.find_columns()
        types = [_readable(await self.id_type(near)) for near, _ in ends]
        self._id_lists = dict(zip(("sources", "targets"), types, strict=True))
        sides = []
        for (near, far), name, other in zip(ends, self._id_lists, types[::-1], strict=True):
            own = self._id_lists[name]
            ids = sa.bindparam(name, expanding=True, type_=own.sent_as)
            is_asked = own.searched(near).in_(ids)
            sides.append(_Side(own.as_text(near), other.as_text(far), far, [is_asked]))
        return sides

    async def _own_side(self) -> list[_Side]:
        def columns(kind: IdType) -> Any:
            ids = sa.bindparam("ids", expanding=True, type_=kind.sent_as)
            # The line break ends a comment on the query's last line.
            own = sa.text(f"{self.profile.query}\n").bindparams(ids)
            return own.columns(sa.column("node"), sa.column("neighbor")).subquery("query").c

        unknown = IdType(list)
        near = self._id_lists["ids"] = _readable(await self.id_type(columns(unknown).node))
        far = await self.id_type(columns(near).neighbor)
        rows, as_text = columns(near), (unknown if isinstance(far, str) else far).as_text
        return [_Side(near.as_text(rows.node), as_text(rows.neighbor), rows.neighbor, [])]

    def _build_queries(self, sides: Sequence[_Side]) -> None:
        direction = self.profile.direction
        selects: list[Query] = [
            sa.select(
                self.exactly(side.node).label("a"),
                self.exactly(side.neighbor).label("b"),
                sa.literal_column(outward).label("outward"),
            ).where(*side.conditions, side.far.is_not(None))
            for side, outward in zip(sides, "1" if direction == "out" else "10", strict=False)
        ]
        arcs = sa.union_all(*selects).subquery().c
        outs = sa.func.sum(arcs.outward)
        ins = sa.func.count() - outs
        grouped = sa.select(arcs.a, arcs.b, outs.label("outs"), ins.label("ins"))
        grouped = grouped.group_by(arcs.a, arcs.b)
        if direction == "mutual":
            grouped = grouped.having(outs > 0, ins > 0)
        links = grouped.subquery()
        a, b = links.c.a, links.c.b
        self.links_query = (
            sa.select(links)
            .order_by(self.length(b), b)
            .limit(sa.bindparam("row_limit", type_=sa.Integer))
        )
        unless_inexact = sa.case((sa.func.count(b) == sa.func.count(), sa.func.count()))
        self._degrees_query = sa.select(a, unless_inexact).where(a.is_distinct_from(b)).group_by(a)
        ends = [sa.select(self.exactly(s.node).label("a")).where(*s.conditions) for s in sides]
        self._existing_query = sa.select(sa.union_all(*ends).subquery()).distinct()


class EngineReader(SqlReader):
    """For the servers that SQLAlchemy has a dialect of."""

    @abstractmethod
    async def run(self, work: Callable[[sa.Connection], Reply]) -> Reply:
        """Do some work on a read-only connection."""

    async def rows(self, query: Query, values: Mapping[str, object]) -> Rows:
        return await self.run(lambda connection: connection.execute(query, values).all())

    async def find_columns(self) -> Sequence[Sequence[Column]]:
        ends = await self.run(lambda connection: tables.link_columns(connection, self.profile))
        searched = ends[:1] if self.profile.direction == "out" else ends
        self.advice = await self.run(lambda connection: tables.missing_index(connection, searched))
        return ends, ends[::-1]


def _readable(id_type: IdType | str) -> IdType:
    if isinstance(id_type, str):
        raise InputError(
            f"ids of type {id_type} cannot be read; cast them to text or bigint in a 'query'"
        )
    return id_type
