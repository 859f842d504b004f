"""An edge table in a DuckDB database, or in Parquet or CSV files that DuckDB reads."""

import asyncio
import glob
import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import duckdb
import sqlalchemy as sa
from duckdb import DuckDBPyConnection as Connection
from sqlalchemy.engine.default import DefaultDialect

from backends.databases import duck_csv, id_types, tables
from backends.databases.id_types import Expression, IdType
from backends.databases.profiles import DuckProfile
from backends.databases.reader import unknown_name
from backends.databases.sql import Query, Reply, Rows, SqlReader
from backends.politeness import TryAgain
from crawler.errors import InputError, SourceError

_DIALECT = DefaultDialect(paramstyle="qmark")
_MEGABYTES_A_THREAD = 256
_ID_TYPES = {
    "U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)": id_types.WIDE_INTEGER,
    r"DECIMAL\(\d+,0\)": id_types.WIDE_INTEGER,
    r"DECIMAL\(.*\)": id_types.INTEGER._replace(as_text=id_types.DECIMAL.as_text),
    "FLOAT": id_types.SINGLE,
    "DOUBLE": id_types.DOUBLE,
    "UUID": id_types.UUIDS,
}


class DuckReader(SqlReader):
    """Writes only to a temporary folder, and works in a thread that a time-out can stop."""

    profile: DuckProfile

    def __init__(self, profile: DuckProfile, folder: Path) -> None:
        super().__init__(profile)
        path = profile.file(folder)
        self._files = _matches(path)
        if not self._files:
            raise InputError(
                f"there is no file {path}. Write duckdb:///relative/path or duckdb:////absolute/path"
            )
        self._format = _format_of(self._files[0])
        _check_keys(profile, self._format, len(self._files))
        self.address = str(path)
        self._node_files: list[Path] = []
        if self._format != "database":
            self._node_files = _node_files(profile, folder)
            # Such files are replaced whole, and the lists of the old ones must not be reused.
            files = self._files + self._node_files
            self.address = [(str(f), f.stat().st_size, f.stat().st_mtime_ns) for f in files]
        self._connection: Connection | None = None
        self._home = "scratch"

    async def prepare(self, note: Callable[[str], None]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="homewalk-")
        megabytes = _MEGABYTES_A_THREAD * max(os.cpu_count() or 1, 4)
        self._connection = duckdb.connect(
            config={
                "autoinstall_known_extensions": False,
                "temp_directory": os.path.join(self._scratch.name, "spill"),
                "memory_limit": f"{megabytes}MB",
            }
        )
        self._connection.execute("SET enable_progress_bar = false")
        self._connection.execute(
            f"ATTACH {_literal(f'{self._scratch.name}/links')} AS scratch (ROW_GROUP_SIZE 16384)"
        )
        self._home = "scratch"
        files = _listed(self._files)
        if self._format == "parquet":
            await self._run(lambda c: c.execute(f"CREATE VIEW edges AS FROM read_parquet({files})"))
        elif self._format == "csv":
            if sum(file.stat().st_size for file in self._files) > 10**8:
                note("Sorting the links into a temporary file, which may take minutes.")
            await self._run(lambda connection: duck_csv.load(connection, files, self.profile))
        if self._node_files:
            nodes = _listed(self._node_files)
            if _format_of(self._node_files[0]) == "csv":
                for line in await self._run(lambda c: duck_csv.load_nodes(c, nodes, self.profile)):
                    note(line)
            else:
                view = f"CREATE VIEW {duck_csv.NODES} AS FROM read_parquet({nodes})"
                await self._run(lambda connection: connection.execute(view))

    async def connect(self) -> None:
        if self._format == "database":
            attach = f"ATTACH IF NOT EXISTS {_literal(str(self._files[0]))} AS attached (READ_ONLY)"
            await self._run(lambda connection: connection.execute(attach))
            self._home = "attached"
        await super().connect()

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()
            self._scratch.cleanup()

    async def rows(self, query: Query, values: Mapping[str, object]) -> Rows:
        bound = query.compile(dialect=_DIALECT).construct_expanded_state(values)

        def select(connection: Connection) -> Rows:
            if len(connection.extract_statements(bound.statement)) > 1:
                raise InputError("'query' must be one SELECT")
            connection.execute("BEGIN TRANSACTION READ ONLY")
            return connection.execute(bound.statement, bound.positional_parameters).fetchall()

        return await self._run(select)

    async def find_columns(self) -> Sequence[Sequence[tables.Column]]:
        if self._format == "csv":
            return [tables.columns_of(name, None, ["near", "far"]) for name in duck_csv.SORTED]
        table, schema, types = await self._find("table", self.profile.table)
        ends = tables.columns_of(table, schema, tables.link_names(list(types), self.profile))
        return ends, ends[::-1]

    async def find_nodes(self) -> tables.NodeTable:
        name = duck_csv.NODES if self._node_files else self.profile.node_table or "nodes"
        table, schema, types = await self._find("node_table", name)
        key, *values = tables.columns_of(
            table, schema, tables.node_names(list(types), self.profile)
        )
        # The driver needs further packages for some other types, such as a time with a zone.
        is_plain = re.compile("|".join(["BOOLEAN", *_ID_TYPES])).fullmatch
        return tables.NodeTable(
            key, [x if is_plain(types[x.name]) else id_types.cast_to_text(x) for x in values]
        )

    async def _find(self, key: str, name: str) -> tuple[str, str, dict[str, str]]:
        """The table that a key names, its schema, and the types of its columns."""
        listing = (
            "SELECT table_schema, table_name, "
            "list([column_name, data_type] ORDER BY ordinal_position) "
            "FROM information_schema.columns WHERE table_catalog = current_database() GROUP BY ALL"
        )
        present = {
            table if schema == "main" else f"{schema}.{table}": (table, schema, dict(columns))
            for schema, table, columns in await self._run(lambda c: c.execute(listing).fetchall())
        }
        for full_name, found in present.items():
            if full_name.lower() == name.lower().removeprefix("main."):
                return found
        raise unknown_name(key, name, list(present))

    async def id_type(self, column: Expression) -> IdType | str:
        query = sa.select(sa.func.typeof(sa.select(column).limit(0).scalar_subquery()))
        [[name]] = await self.rows(query, {"ids": [None]})
        if name.startswith("VARCHAR"):
            return id_types.text(self.profile.fold_case)
        if name.startswith("ENUM"):
            text = id_types.text(self.profile.fold_case)
            return text._replace(searched=text.as_text)
        return next((kind for names, kind in _ID_TYPES.items() if re.fullmatch(names, name)), name)

    def exactly(self, text: Expression) -> Expression:
        return text.collate("C")

    def has_mark(self, text: Expression, marks: str) -> Expression:
        return sa.func.regexp_matches(text, f"[{marks}]")

    async def _run(self, work: Callable[[Connection], Reply]) -> Reply:
        assert self._connection is not None
        connection = self._connection.cursor()

        def in_thread() -> Reply:
            connection.execute(f"USE {self._home}")
            return work(connection)

        task = asyncio.ensure_future(asyncio.to_thread(in_thread))
        try:
            return await asyncio.shield(task)
        except duckdb.Error as error:
            raise _refusal(error) from None
        finally:
            # An interrupt is lost if it falls between two statements.
            while not task.done():
                connection.interrupt()
                await asyncio.wait([task], timeout=0.05)
            task.exception()
            connection.close()


def _matches(path: Path) -> list[Path]:
    matches = [path] if path.is_file() else map(Path, sorted(glob.glob(str(path))))
    return [file for file in matches if file.is_file()]


def _node_files(profile: DuckProfile, folder: Path) -> list[Path]:
    """Beside files of links, the table of nodes is a file too."""
    if not profile.attributes:
        return []
    advice = "set 'node_table' to a Parquet or CSV file with a row for each node"
    if profile.node_table is None:
        raise InputError(f"for 'attributes', {advice}")
    path = (folder / os.path.expanduser(profile.node_table)).resolve()
    if not (files := _matches(path)) or _format_of(files[0]) == "database":
        raise InputError(f"{path} is no such file; {advice}")
    return files


def _listed(files: Sequence[Path]) -> str:
    return f"[{', '.join(_literal(glob.escape(str(file))) for file in files)}]"


def _literal(text: str) -> str:
    """For paths, which ATTACH and a view cannot take as parameters."""
    return "'" + text.replace("'", "''") + "'"


def _format_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if start.startswith(b"SQLite format"):
        raise InputError(f"{path} is an SQLite database; write sqlite:/// before it")
    return "parquet" if start[:4] == b"PAR1" else "database" if start[8:12] == b"DUCK" else "csv"


def _check_keys(profile: DuckProfile, kind: str, files: int) -> None:
    if kind == "database" and files > 1:
        raise InputError(f"the path matches {files} files; name one DuckDB database")
    if kind != "database" and profile.table != "edges":
        raise InputError("'table' is for a DuckDB database; a Parquet or CSV file is one table")
    if kind != "csv" and profile.header is not None:
        raise InputError("'header' is only for a CSV file")


def _refusal(error: duckdb.Error) -> Exception:
    message = re.split(r"\n\s*(?:LINE \d|Possible (?:fixes|Solution))", str(error))[0]
    if isinstance(error, duckdb.IOException) and "lock" in message:
        return TryAgain(message)
    if isinstance(error, duckdb.ProgrammingError | duckdb.DataError | duckdb.TransactionException):
        return InputError(f"DuckDB refused: {message}")
    return SourceError(f"DuckDB failed: {message}")
