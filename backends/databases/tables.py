"""Finding the columns of links and of nodes, and whether they are indexed."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.sql.expression import ColumnClause, ColumnElement, TableClause

from backends.databases.profiles import SqlProfile
from backends.databases.reader import unknown_name
from crawler.errors import InputError

Column = ColumnClause[Any]

USUAL_COLUMNS = (("source", "target"), ("src", "dst"), ("source_id", "target_id"))
_USUAL_IDS = ("id", "node", "node_id")


class NodeTable(NamedTuple):
    """A table with a row for each node."""

    id: Column
    values: Sequence[ColumnElement[Any]]
    """The profile's attributes, in its order."""
    booleans: Sequence[int] = ()
    """The places of those that are declared as booleans, but may come as something else."""


def link_names(columns: Sequence[str], profile: SqlProfile) -> tuple[str, str]:
    """The source and target columns: those named, or those that the table leaves no doubt of."""
    by_lower_name = {column.lower(): column for column in columns}
    usual = [pair for pair in USUAL_COLUMNS if by_lower_name.keys() >= set(pair)]
    guess = [by_lower_name[name] for name in usual[0]] if usual else columns
    named = {"source": profile.source, "target": profile.target}
    for key, name in named.items():
        if name is not None and name not in columns:
            raise unknown_name(key, name, columns)
    spare = [column for column in guess if column not in named.values()]
    source, target = (name or (spare.pop(0) if spare else None) for name in named.values())
    if source is None or target is None or (spare and None in named.values()):
        raise InputError(f"set 'source' and 'target' to two of the columns: {', '.join(columns)}")
    if source == target:
        raise InputError(f"'source' and 'target' are both {source!r}; name two different columns")
    return source, target


def node_names(columns: Sequence[str], profile: SqlProfile) -> list[str]:
    """The column of ids, and then those of the attributes."""
    usual = [column for name in _USUAL_IDS for column in columns if column.lower() == name]
    key = profile.node_id or next(iter(usual), "id")
    if key not in columns:
        raise unknown_name("node_id", key, columns)
    for name in profile.attributes.values():
        if name not in columns:
            raise unknown_name("attributes", name, columns)
    return [key, *profile.attributes.values()]


def columns_of(table: str, schema: str | None, names: Sequence[str]) -> list[Column]:
    """Some columns of a table."""
    columns = _table(table, schema, list(dict.fromkeys(names))).c
    return [columns[name] for name in names]


def _table(name: str, schema: str | None, columns: Sequence[str] = ()) -> TableClause:
    """Names are always quoted, since SQLAlchemy does not know every server's reserved words."""
    quoted = partial(sa.quoted_name, quote=True)
    schema = quoted(schema) if schema else None
    return sa.table(quoted(name), *(sa.column(quoted(c)) for c in columns), schema=schema)


def link_columns(connection: sa.Connection, profile: SqlProfile) -> list[Column]:
    """The source and target columns of the profile's table."""
    table, schema, columns = _find(connection, "table", profile.table)
    return columns_of(table, schema, link_names(columns, profile))


def find_nodes(connection: sa.Connection, profile: SqlProfile) -> NodeTable:
    """The profile's table of nodes."""
    table, schema, columns = _find(connection, "node_table", profile.node_table or "nodes")
    key, *values = columns_of(table, schema, node_names(columns, profile))
    # SQLAlchemy warns of each type that it does not know, and that is no boolean.
    with warnings.catch_warnings(action="ignore"):
        declared = sa.inspect(connection).get_columns(table, schema or None)
    booleans = {column["name"] for column in declared if _is_boolean(column["type"])}
    return NodeTable(key, values, [i for i, value in enumerate(values) if value.name in booleans])


def _is_boolean(kind: Any) -> bool:
    """MySQL's BOOLEAN is a TINYINT(1), and some programs write a BIT(1)."""
    width = {"TINYINT": "display_width", "BIT": "length"}.get(type(kind).__name__, "")
    return isinstance(kind, sa.Boolean) or getattr(kind, width, None) == 1


def _find(connection: sa.Connection, key: str, name: str) -> tuple[str, str, list[str]]:
    """The table that a key names, its schema and its columns."""
    inspector = sa.inspect(connection)
    schema, _, table = name.rpartition(".")
    if not schema or name in inspector.get_table_names():
        schema, table = "", name
    if not inspector.has_table(table, schema or None):
        raise unknown_name(key, name, inspector.get_table_names() + inspector.get_view_names())
    everything = sa.select(sa.text("*")).select_from(_table(table, schema))
    return table, schema, list(connection.execute(everything.limit(0)).keys())


def missing_index(connection: sa.Connection, columns: Sequence[Column]) -> str | None:
    """Advice, where a table (not a view) has no index that starts with one of the columns."""
    table, inspector = columns[0].table, sa.inspect(connection)
    assert isinstance(table, TableClause)
    if table.name not in inspector.get_table_names(table.schema):
        return None
    # SQLAlchemy warns of each index on an expression, which is of no use here anyway.
    with warnings.catch_warnings(action="ignore"):
        indexes = inspector.get_indexes(table.name, table.schema, include_auto_indexes=True)
        key = inspector.get_pk_constraint(table.name, table.schema)["constrained_columns"]
    leading = {*key[:1], *(name for index in indexes for name in index["column_names"][:1])}
    if unindexed := [column.name for column in columns if column.name not in leading]:
        return (
            f"{table.name} has no index on {' or '.join(unindexed)}, "
            "so each query reads the whole table."
        )
    return None
