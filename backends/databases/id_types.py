"""How ids are sent to an SQL column, and read back from it, for each type of column."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

import sqlalchemy as sa
from sqlalchemy.sql import ColumnElement
from sqlalchemy.types import NullType, TypeEngine

from backends.databases.reader import DOUBLE_BITS, as_integer

Expression = ColumnElement[Any]

_DIGITS = re.compile(r"0|-?[1-9][0-9]{0,64}")


def cast_to_text(column: Expression) -> Expression:
    """The value as the server writes it."""
    return sa.cast(column, sa.Text)


class IdType(NamedTuple):
    """One type of column."""

    values: Callable[[Sequence[str]], Sequence[object]]
    """The ids as they are sent, less those that the column cannot hold."""
    sent_as: TypeEngine[Any] = NullType()
    as_text: Callable[[Expression], Expression] = cast_to_text
    """NULL for a number that is not whole, or may have been rounded."""
    searched: Callable[[Expression], Expression] = lambda column: column
    """What ids are compared with: if possible the bare column, so that its index is used."""


def _each(convert: Callable[[str], object]) -> Callable[[Sequence[str]], list[object]]:
    return lambda nodes: [value for node in nodes if (value := convert(node)) is not None]


def _as_uuid(node: str) -> UUID | None:
    try:
        return UUID(node)
    except ValueError:
        return None


def _whole_decimal(column: Expression) -> Expression:
    whole = sa.func.floor(column)
    return sa.case((column == whole, cast_to_text(whole)))


def _floats(bits: int) -> IdType:
    """A data frame writes a column of whole numbers so, if one of them is NULL."""

    def as_text(column: Expression) -> Expression:
        is_exact = sa.func.abs(column) < sa.literal_column(str(2**bits))
        whole = cast_to_text(sa.cast(column, sa.BigInteger))
        return sa.case((is_exact & (column == sa.func.floor(column)), whole))

    return INTEGER._replace(as_text=as_text)


def text(fold_case: bool) -> IdType:
    """Text as it is, or in lower case."""

    def lower(column: Expression) -> Expression:
        return sa.func.lower(cast_to_text(column))

    return IdType(list, as_text=lower, searched=lower) if fold_case else IdType(list)


INTEGER = IdType(_each(as_integer), sa.BigInteger())
WIDE_INTEGER = IdType(_each(lambda node: as_integer(node, bits=128)))
DECIMAL = IdType(
    _each(lambda node: Decimal(node) if _DIGITS.fullmatch(node) else None),
    sa.Numeric(),
    _whole_decimal,
)
SINGLE, DOUBLE = _floats(24), _floats(DOUBLE_BITS)
UUIDS = IdType(_each(_as_uuid), sa.Uuid())
