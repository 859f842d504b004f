"""Telling our SQLite files from strangers' and from newer ones, without touching them."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from crawler.errors import InputError

_BUSY_SECONDS = 10.0


class FileFormat(NamedTuple):
    """A kind of file, as SQLite's `application_id` and `user_version` mark it."""

    noun: str
    application_id: int
    version: int

    def check(self, path: Path) -> None:
        """Refuse a file that has content and is not ours to read. Nothing is written."""
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file, so it cannot be {self.noun}")
        if not path.exists() or path.stat().st_size == 0:
            return
        application, version = _header(path, "immutable=1")
        if application != self.application_id:
            raise InputError(f"{path} is not {self.noun}; it was left untouched")
        if Path(f"{path.resolve()}-wal").exists():
            _, version = _header(path, "mode=ro")
        if version > self.version:
            raise InputError(
                f"{path} has format version {version}, from a newer homewalk; this one reads up "
                f"to version {self.version}. The file was left untouched: upgrade homewalk"
            )

    def mark(self, driver: sqlite3.Connection) -> None:
        """Say that a file has this format, inside the transaction that gives it its tables."""
        driver.execute(f"PRAGMA application_id = {self.application_id}")
        driver.execute(f"PRAGMA user_version = {self.version}")


def connect(path: Path, options: str, busy_seconds: float = _BUSY_SECONDS) -> sqlite3.Connection:
    """A connection that begins no transaction by itself. No file name has a special meaning."""
    uri = f"{path.resolve().as_uri()}?{options}"
    return sqlite3.connect(uri, uri=True, timeout=busy_seconds, isolation_level=None)


def stored_version(driver: sqlite3.Connection) -> int:
    """The format's version, or 0 for a file without tables."""
    version: int = driver.execute("PRAGMA user_version").fetchone()[0]
    return version


def _header(path: Path, options: str) -> tuple[int, int]:
    with closing(connect(path, options)) as driver:
        try:
            # Otherwise a file that a writer is extending at this moment is called corrupt.
            driver.execute("PRAGMA writable_schema = ON")
            return driver.execute("PRAGMA application_id").fetchone()[0], stored_version(driver)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_NOTADB":
                return 0, 0
            raise
