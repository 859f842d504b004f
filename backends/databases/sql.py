"""The questions in SQL, for every dialect alike."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.sql import Select

from backends.databases import tables
from backends.databases.id_types import Expression, IdType
from backends.databases.profiles import SqlProfile
from backends.databases.reader import Degrees, Fact, Link, Links, Reader
from backends.databases.tables import Column, NodeTable
from crawler.errors import InputError, SourceError

Reply = TypeVar("Reply")
Rows = Sequence[Sequence[Any]]
Query = Select[*tuple[Any, ...]]

# SQLite and MySQL have no booleans of their own.
_TRUTHS: dict[object, bool] = {
    **dict.fromkeys((0, b"\0", "f", "false", "False", "FALSE"), False),
    **dict.fromkeys((1, b"\1", "t", "true", "True", "TRUE"), True),
}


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
    async def find_nodes(self) -> NodeTable:
        """Where the profile's attributes are."""

    @abstractmethod
    async def id_type(self, column: Expression) -> IdType | str:
        """How a column holds ids, or else the name of its type. It may depend on `:ids`."""

    @abstractmethod
    def exactly(self, text: Expression) -> Expression:
        """Text that compares and sorts by code point."""

    @abstractmethod
    def has_mark(self, text: Expression, marks: str) -> Expression:
        """True at least where what `exactly` gave holds one of these characters."""

    def length(self, text: Expression) -> Expression:
        """The number of characters in what `exactly` gave."""
        return sa.func.length(text)

    async def connect(self) -> None:
        sides = await (self._table_sides() if self.profile.query is None else self._own_side())
        self._build_queries(sides)
        await self.degrees([])
        if self.profile.attributes:
            await self._build_attributes_query()
            await self.attributes([])

    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        rows = await self._ask(self.links_query, nodes, row_limit=limit)
        return Links([(a, b, int(outs), int(ins)) for a, b, outs, ins in rows], len(rows) < limit)

    async def page(self, node: str, offset: int, limit: int, marks: str = "") -> Sequence[Link]:
        a, b = self.links_query.selected_columns[:2]
        query = self.links_query.where(a == sa.bindparam("hub"), a.is_distinct_from(b))
        if marks:
            query = query.where(self.has_mark(b, marks))
        rows = await self._ask(query.offset(offset), [node], hub=node, row_limit=limit)
        return [(a, b, int(outs), int(ins)) for a, b, outs, ins in rows]

    async def degrees(self, nodes: Sequence[str]) -> dict[str, Degrees]:
        rows = await self._ask(self._degrees_query, nodes)
        return {node: Degrees(*map(int, counts)) for node, *counts in rows}

    async def attributes(self, nodes: Sequence[str]) -> Sequence[Fact]:
        rows = await self.rows(self._attributes_query, {"ids": self._node_ids(nodes) or [None]})
        return [
            (node, place, _TRUTHS.get(value, value) if place in self._booleans else value)
            for node, *values in rows
            if node is not None
            for place, value in enumerate(values)
        ]

    async def existing(self, nodes: Sequence[str]) -> set[str]:
        return {node for (node,) in await self._ask(self._existing_query, nodes)}

    async def _ask(self, query: Query, nodes: Sequence[str], **parameters: object) -> Rows:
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
        links = grouped.subquery()
        a, b = links.c.a, links.c.b
        is_out, is_in = (count > sa.literal_column("0") for count in (links.c.outs, links.c.ins))
        is_listed = is_out & is_in if direction == "mutual" else is_out | is_in
        self.links_query = (
            sa.select(links)
            .where(is_listed)
            .order_by(self.length(b), b)
            .limit(sa.bindparam("row_limit", type_=sa.Integer))
        )
        listed, *each_way = (sa.func.count(sa.case((x, a))) for x in (is_listed, is_out, is_in))
        unless_inexact = sa.case((sa.func.count(b) == sa.func.count(), listed))
        self._degrees_query = (
            sa.select(a, unless_inexact, *each_way).where(a.is_distinct_from(b)).group_by(a)
        )
        ends = [sa.select(self.exactly(s.node).label("a")).where(*s.conditions) for s in sides]
        self._existing_query = sa.select(sa.union_all(*ends).subquery()).distinct()

    async def _build_attributes_query(self) -> None:
        table = await self.find_nodes()
        kind = await self.id_type(table.id)
        if isinstance(kind, str):
            raise InputError(f"'node_id' has the type {kind}; cast it to text or bigint in a view")
        self._node_ids, self._booleans = kind.values, table.booleans
        self._attributes_query = sa.select(
            self.exactly(kind.as_text(table.id)).label("a"),
            *(column.label(f"value_{place}") for place, column in enumerate(table.values)),
        ).where(
            kind.searched(table.id).in_(sa.bindparam("ids", expanding=True, type_=kind.sent_as))
        )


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

    async def find_nodes(self) -> NodeTable:
        table = await self.run(lambda connection: tables.find_nodes(connection, self.profile))
        advice = await self.run(lambda connection: tables.missing_index(connection, [table.id]))
        self.advice = " ".join(filter(None, [self.advice, advice])) or None
        return table


def _readable(id_type: IdType | str) -> IdType:
    if isinstance(id_type, str):
        raise InputError(
            f"ids of type {id_type} cannot be read; cast them to text or bigint in a 'query'"
        )
    return id_type
