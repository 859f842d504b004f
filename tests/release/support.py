import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

RELEASE = Path(__file__).with_name("a5a63f3")


def unpacked(name):
    return lzma.decompress((RELEASE / f"{name}.xz").read_bytes()).decode()


def restore(name, db):
    """Make the database that the release wrote."""
    with closing(sqlite3.connect(db)) as connection:
        connection.executescript(unpacked(f"{name}.sql"))
    return db
