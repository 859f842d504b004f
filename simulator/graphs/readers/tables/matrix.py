"""A matrix saved as a table: square or two-mode, with or without names."""

import re
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from crawler.errors import InputError
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.rows import Row, shown
from simulator.graphs.readers.tables.column_names import plain_name
from simulator.graphs.readers.tables.matrix_layout import MatrixLayout, cell_value, row_fits

_TOTALS = {"total", "totals", "grandtotal", "sum", "all"}

Places = tuple[NDArray[np.int64], NDArray[np.int64]]
"""The rows and the columns of the cells that are links."""


def read_matrix(
    name: str, rows: Iterable[Row], layout: MatrixLayout, two_mode: bool, links: Links
) -> None:
    """Each cell that is not 0, empty or missing is a link."""
    tails, heads = array("q"), array("q")
    row_names: list[str] = []
    for line, fields in rows:
        if line < layout.first_line:
            continue
        cells = fields[layout.has_row_names :]
        while len(cells) > layout.columns and not cells[-1]:
            cells.pop()
        if not row_fits(len(cells), len(row_names), layout.columns):
            raise InputError(
                f"{name}, line {line}: this row does not fit a matrix of {layout.columns} columns"
            )
        for column in [index for index, cell in enumerate(cells) if cell != "0"]:
            if (value := cell_value(cells[column])) is None:
                cause = f"a matrix holds only numbers, not {shown([cells[column]])!r}"
                raise InputError(f"{name}, line {line}: {cause}")
            if value:
                tails.append(len(row_names))
                heads.append(column)
        row_names.append(fields[0])
    check_shape(name, layout, row_names)
    add_matrix(
        name,
        (np.frombuffer(tails, np.int64), np.frombuffer(heads, np.int64)),
        row_names if layout.has_row_names else len(row_names),
        layout.names or layout.columns,
        two_mode,
        links,
    )


def check_shape(name: str, layout: MatrixLayout, row_names: list[str]) -> None:
    """A wide matrix was taken to be square by its first rows. It may prove not to be."""
    if layout.is_told or len(row_names) == layout.columns:
        return
    is_named = layout.names is not None and layout.has_row_names
    if not is_named or row_names == (layout.names or [])[: len(row_names)]:
        raise InputError(
            f"{name}: the matrix has {len(row_names):,} rows and {layout.columns:,} columns, so it "
            "may be cut short. If rows and columns are different nodes, give --two-mode"
        )


def add_matrix(
    name: str,
    places: Places,
    rows: list[str] | int,
    columns: list[str] | int,
    two_mode: bool,
    links: Links,
) -> None:
    """Add the links of a matrix, given the names along each axis, or only their number."""
    tails, heads = places
    axes = [list(map(str, range(a))) if isinstance(a, int) else a[:] for a in (rows, columns)]
    if len(set(axes[0])) < len(axes[0]) or len(set(axes[1])) < len(axes[1]):
        raise InputError(f"{name}: two rows or two columns of the matrix have the same name")
    for axis, kind in zip(axes, ("row", "column"), strict=True):
        if len(axis) > 2 and plain_name(axis[-1]) in _TOTALS:
            links.notes.append(f"skipped the {kind} {axis.pop()!r} as totals")
    kept = (tails < len(axes[0])) & (heads < len(axes[1]))
    tails, heads = tails[kept], heads[kept]

    one_mode = None if two_mode else _one_mode(axes[0], axes[1], (tails, heads))
    if one_mode:
        links.notes.append("read as an adjacency matrix")
        if lone := sorted(set(one_mode[0]) ^ set(one_mode[1])):
            links.notes.append(f"some names are on one axis only: {shown(lone)}")
    else:
        links.notes.append(f"read as a two-mode matrix, {len(axes[0]):,} × {len(axes[1]):,}")
    ids = one_mode or links.told_apart(axes, ("row", "column"))
    codes = [np.array(list(map(links.code, axis)), np.int64) for axis in ids]
    links.add_nodes(np.concatenate(codes))
    links.add_pairs(np.column_stack((codes[0][tails], codes[1][heads])), directed=bool(one_mode))


def _one_mode(
    rows: list[str], columns: list[str], places: Places
) -> tuple[list[str], list[str]] | None:
    """The ids along each axis, unless rows and columns are different kinds of node."""
    shared = len(set(rows) & set(columns))
    if shared == len(rows) == len(columns):
        return rows, columns
    counted = _is_count(rows), _is_count(columns)
    if len(rows) == len(columns):
        arcs = set(zip(places[0].tolist(), places[1].tolist(), strict=True))
        is_hollow = not (places[0] == places[1]).any()
        is_symmetric = all((head, tail) in arcs for tail, head in arcs)
        # R and pandas number an axis that has no names, and R spells a name its own way.
        is_respelt = all(
            plain_name(column) in (plain_name(row), "x" + plain_name(row))
            for row, column in zip(rows, columns, strict=True)
        )
        if is_respelt or all(counted) or (any(counted) and (is_hollow or is_symmetric)):
            names = columns if counted == (True, False) else rows
            return names, names
        if is_hollow and is_symmetric and not shared:
            return rows, rows
    if any(counted) or 2 * shared < min(len(rows), len(columns)):
        return None
    # A cross-tabulation of links lacks the rows of nodes that only receive.
    return rows, columns


def _is_count(names: Sequence[str]) -> bool:
    """Whether names are 0, 1, 2 or V1, V2, V3 and so on."""
    numbers = [re.sub(r"^(V|X|Var|Column ?)", "", name) for name in names]
    return any(numbers == [str(i + first) for i in range(len(names))] for first in (0, 1))
