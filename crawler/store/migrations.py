"""The format's version, and the steps from older ones.

Each step is SQL as it stood when it was written, so that later changes to `schema` leave it alone.
"""

import sqlite3

from crawler.store import schema
from crawler.store.file_format import FileFormat, stored_version

_TO_FORMAT_2 = """
ALTER TABLE runs ADD COLUMN walk_version INTEGER NOT NULL DEFAULT 1;
ALTER TABLE runs ADD COLUMN requests INTEGER;
ALTER TABLE runs ADD COLUMN seconds FLOAT;
ALTER TABLE runs ADD COLUMN r_hat FLOAT;
ALTER TABLE runs ADD COLUMN effective_sample_size FLOAT;
ALTER TABLE runs ADD COLUMN queries_needed INTEGER;
ALTER TABLE runs ADD COLUMN unread_share FLOAT;
ALTER TABLE checkpoints ADD COLUMN requests INTEGER;
ALTER TABLE run_nodes ADD COLUMN weight FLOAT;
ALTER TABLE neighbor_lists ADD COLUMN directions TEXT;
ALTER TABLE neighbor_lists ADD COLUMN out_degree INTEGER;
ALTER TABLE neighbor_lists ADD COLUMN in_degree INTEGER;
ALTER TABLE neighbor_lists ADD COLUMN requests INTEGER;
ALTER TABLE neighbor_lists ADD COLUMN attributes JSON;
ALTER TABLE neighbor_lists ADD COLUMN neighbor_attributes JSON;
CREATE TABLE deleted_runs (id INTEGER NOT NULL, PRIMARY KEY (id));
CREATE TABLE run_homes (
    run_id INTEGER NOT NULL REFERENCES runs (id), position INTEGER NOT NULL, node TEXT NOT NULL,
    mean_degree FLOAT, mean_degree_low FLOAT, mean_degree_high FLOAT,
    PRIMARY KEY (run_id, position)
);
INSERT INTO run_homes (run_id, position, node) SELECT id, 0, home FROM runs WHERE home IS NOT NULL;
CREATE TABLE sampled_pages (
    source_id INTEGER NOT NULL REFERENCES sources (id), node TEXT NOT NULL, list TEXT NOT NULL,
    number INTEGER NOT NULL, content JSON NOT NULL, fetched_at TEXT NOT NULL,
    PRIMARY KEY (source_id, node, list, number)
);
CREATE TABLE run_pages (
    run_id INTEGER NOT NULL REFERENCES runs (id), node TEXT NOT NULL, number INTEGER NOT NULL,
    list TEXT NOT NULL, PRIMARY KEY (run_id, node, number, list)
) WITHOUT ROWID;
CREATE TABLE quantities (
    run_id INTEGER NOT NULL REFERENCES runs (id), name TEXT NOT NULL, value FLOAT, low FLOAT,
    high FLOAT, converged BOOLEAN NOT NULL, reason TEXT NOT NULL, details JSON,
    PRIMARY KEY (run_id, name)
);
DROP VIEW links;
CREATE VIEW links AS
SELECT source_id, node, json_each.value AS neighbor,
    CASE substr(directions, json_each.key + 1, 1)
        WHEN 'o' THEN 'out' WHEN 'i' THEN 'in' WHEN 'm' THEN 'mutual' END AS direction
FROM neighbor_lists, json_each(neighbors)
"""

MIGRATIONS = [_TO_FORMAT_2]
"""Entry i turns format i + 1 into format i + 2. Adding one raises the format's version."""


def current_format() -> FileFormat:
    """The format that this release writes."""
    return FileFormat("a homewalk database", int.from_bytes(b"hwlk"), len(MIGRATIONS) + 1)


def bring_up_to_date(driver: sqlite3.Connection) -> None:
    """Create the tables or migrate them, inside the caller's transaction."""
    version = stored_version(driver)
    if version == current_format().version:
        return
    script = ";".join(MIGRATIONS[version - 1 :]) if version else schema.creation_script()
    # `executescript` would commit first.
    for statement in script.split(";"):
        driver.execute(statement)
    current_format().mark(driver)
