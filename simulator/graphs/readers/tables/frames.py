"""Tables whose columns have types: pandas DataFrames and Parquet files."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crawler.errors import InputError, missing_extra
from simulator.graphs.graph import check_size
from simulator.graphs.readers.links import MAX_DIGITS, Codes, Links
from simulator.graphs.readers.rows import SAMPLE_ROWS, Row, cell_text, pick
from simulator.graphs.readers.tables import doubts, row_shapes
from simulator.graphs.readers.tables.ends import Ends, Top, choose_ends
from simulator.graphs.readers.tables.matrix import add_matrix, check_shape, read_matrix
from simulator.graphs.readers.tables.matrix_layout import find_matrix
from simulator.graphs.readers.tables.options import TableOptions
from simulator.graphs.readers.text_file import check_expansion

PARQUET_SIGNATURE = rb"PAR1[\x00-\x08\x15-\x1f]"


class Frame(ABC):
    """A table in memory."""

    name: str
    header: list[str] | None

    @abstractmethod
    def rows(self) -> Iterator[list[str]]:
        """Each row as text."""

    @abstractmethod
    def factorized(self, column: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each row's place among a column's distinct values (−1 if missing), and those values."""

    def read_if_matrix(self, links: Links, options: TableOptions, is_told: bool) -> bool:
        """Read the table if it is a matrix, and say whether it was."""
        top = list(islice(self.lines(), self._sample_rows()))
        layout = find_matrix(self.name, top, is_told=is_told, two_mode=options.two_mode)
        if layout is not None:
            read_matrix(self.name, self.lines(), layout, options.two_mode, links)
        return layout is not None

    def lines(self) -> Iterator[Row]:
        """The header, if any, and the rows with their numbers."""
        if self.header:
            yield 0, self.header
        yield from enumerate(self.rows(), 1)

    def _sample_rows(self) -> int:
        width = len(next(self.lines(), (0, []))[1])
        return SAMPLE_ROWS if width < 100 else 60


class PandasFrame(Frame):
    """A DataFrame. An index with names counts among its columns."""

    def __init__(self, frame: Any) -> None:
        self.name, self._given = "DataFrame", frame
        has_names = any(name is not None for name in frame.index.names)
        self._frame = frame.reset_index(allow_duplicates=True) if has_names else frame
        titles = [re.sub(r"^Unnamed: 0$", "", cell_text(title)) for title in self._frame.columns]
        self.header = None if titles == list(map(str, range(len(titles)))) else titles

    def rows(self) -> Iterator[list[str]]:
        for start in range(0, len(self._frame), 60):
            part = self._frame.iloc[start : start + 60]
            values = part.astype(object).to_numpy(na_value=None).tolist()
            yield from ([cell_text(value) for value in row] for row in values)

    def factorized(self, column: int) -> tuple[NDArray[Any], NDArray[Any]]:
        series = self._frame.iloc[:, column]
        try:
            places, values = series.factorize()
        except TypeError:  # Lists in cells have no hash.
            places, values = series.map(cell_text, na_action="ignore").factorize()
        return places, np.asarray(values)

    def read_if_matrix(self, links: Links, options: TableOptions, is_told: bool) -> bool:
        frame = self._given
        if not all(kind.kind in "biuf" for kind in frame.dtypes) or frame.index.nlevels > 1:
            return super().read_if_matrix(links, options, is_told)
        columns = [cell_text(title) for title in frame.columns]
        names = [cell_text(name) for name in frame.index[: self._sample_rows()]]
        cells = [row[-len(columns) :] for row in islice(self.rows(), len(names))]
        top = [["", *columns], *([name, *row] for name, row in zip(names, cells, strict=True))]
        if names == list(map(str, range(len(names)))) and frame.index.name is None:
            # Numbers that pandas made up are no names, and a column may hold the real ones.
            top = [row[1:] for row in top[self.header is None :]]
        layout = find_matrix(
            self.name, list(enumerate(top)), is_told=is_told, two_mode=options.two_mode
        )
        if layout is None:
            return False
        if layout.columns != len(columns):
            return super().read_if_matrix(links, options, is_told)
        tails, heads = np.nonzero(frame.to_numpy(dtype=float, na_value=0))
        names = [cell_text(name) for name in frame.index]
        check_shape(self.name, layout, names)
        add_matrix(self.name, (tails, heads), names, columns, options.two_mode, links)
        return True


class ParquetFrame(Frame):
    """A Parquet file, of which only the columns that are needed are unpacked."""

    @classmethod
    @contextmanager
    def opened(cls, name: str, data: bytes) -> Iterator["ParquetFrame"]:
        """The file, whose damage may show at any time while it is read."""
        try:
            import pyarrow
            import pyarrow.parquet
        except ImportError:
            raise missing_extra("parquet", f"{name} is a Parquet file, which") from None
        try:
            yield cls(name, pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)), len(data))
        except (pyarrow.ArrowException, UnicodeError, KeyError) as error:
            cause = f"it is damaged or cut short ({str(error)[:80]})"
            raise InputError(f"cannot read {name}: {cause}") from None

    def __init__(self, name: str, file: Any, size: int) -> None:
        self.name, self._file = name, file
        facts = self._file.metadata
        groups = map(facts.row_group, range(facts.num_row_groups))
        # Runs of one value take no room, so the rows count too.
        unpacked = max(sum(group.total_byte_size for group in groups), facts.num_rows)
        check_expansion(name, size, unpacked, "load it as a DataFrame")
        check_size(0, facts.num_rows)
        self._names: list[str] = self._file.schema_arrow.names
        if "__index_level_0__" in self._names:  # pandas puts its index last.
            self._names.sort(key=lambda title: title != "__index_level_0__")
        self.header = [title.replace("__index_level_0__", "") for title in self._names]
        if self.header == list(map(str, range(len(self.header)))):
            self.header = None

    def rows(self) -> Iterator[list[str]]:
        for batch in self._file.iter_batches(SAMPLE_ROWS, columns=self._names):
            columns = [map(cell_text, batch[title].to_pylist()) for title in self._names]
            yield from map(list, zip(*columns, strict=True))

    def factorized(self, column: int) -> tuple[NDArray[Any], NDArray[Any]]:
        import pyarrow

        cells = self._file.read([self._names[column]]).column(0)
        if pyarrow.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if pyarrow.types.is_nested(cells.type):
            cells = pyarrow.chunked_array([list(map(cell_text, cells.to_pylist()))])
        encoded = cells.combine_chunks().dictionary_encode()
        values = encoded.dictionary.to_numpy(zero_copy_only=False)
        return encoded.indices.fill_null(-1).to_numpy(), values


def read_frame(frame: Frame, links: Links, options: TableOptions, *, is_matrix: bool) -> None:
    """Read a matrix if the table is one, and else each row as an arc."""
    if not (rows := list(islice(frame.rows(), 1))) or len(rows[0]) < 2 - is_matrix:
        raise InputError(f"{frame.name}: there are no edges in it, which take two columns of ids")
    if not options.columns and frame.read_if_matrix(links, options, is_matrix):
        return
    # Where pandas has numbered the columns from 0, those numbers are what a user means.
    numbers = list(map(str, range(len(rows[0])))) if options.columns else None
    top = Top(frame.header or numbers, list(islice(frame.rows(), SAMPLE_ROWS)))
    ends = choose_ends(frame.name, top, options)
    titles = [title or column + 1 for title, column in zip(ends.titles, ends.columns, strict=True)]
    links.notes.append("read as an edge list, from the columns {!r} and {!r}".format(*titles))
    mark, notes = row_shapes.list_mark(frame.name, ends)
    links.notes += notes
    if mark is None:
        doubts.check_top(frame.name, ends)
        links.add_pairs(_pairs(frame, ends, links))
    else:
        for row in frame.rows():
            node, cell = pick(row, ends.columns)
            if not node:
                raise InputError(f"{frame.name}: a row lacks the id in {titles[0]!r}")
            links.add_list(node, row_shapes.listed(cell, mark))
    doubts.check_whole(frame.name, ends, links)


def _pairs(frame: Frame, ends: Ends, links: Links) -> Codes:
    sides = []
    for column, title in zip(ends.columns, ends.titles, strict=True):
        places, values = frame.factorized(column)
        where = f"{frame.name}: the column {title or column + 1!r}"
        is_missing = places < 0
        if values.dtype.kind in "iu" and ((values >= 0) & (values < 10**MAX_DIGITS)).all():
            codes = values.astype(np.int64)
        else:
            is_float = values.dtype.kind == "f"
            if is_float and (abs(values) >= 2 ** (np.finfo(values.dtype).nmant + 1)).any():
                raise InputError(
                    f"{where} holds floats so large that ids may have been rounded and merged. "
                    "Read it again as text or as integers"
                )
            ids = list(map(cell_text, values if values.dtype.kind in "Mm" else values.tolist()))
            is_missing |= np.isin(places, [place for place, node in enumerate(ids) if not node])
            codes = np.array([links.code(node) if node else 0 for node in ids], np.int64)
        if is_missing.any():
            raise InputError(
                f"{where} lacks an id in {is_missing.sum():,} of its rows, the first being row "
                f"{is_missing.argmax() + 1:,}. An edge needs two ids: drop or mend those rows"
            )
        sides.append(codes[places])
    return np.column_stack(sides)
