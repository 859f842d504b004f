"""Pins a release. With that release installed: python -m tests.release.record FOLDER"""

import hashlib
import json
import lzma
import re
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import homewalk
from tests.release import interface
from tests.release.programs import Service, crawls

ANSWER = "neighbors status degrees reported_degree label renamed_to self_loops repeats"


def digest(value):
    """Equal for equal values, so 7 is 7.0 and keys have no order."""
    plain = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def walk_of(result):
    """All that a run's walk decides. No estimate is part of it."""
    answers = [
        [node, *(getattr(answer, name) for name in ANSWER.split())]
        for node, answer in result.answers.items()
    ]
    return {
        "ending": [result.status, result.steps, result.queries, result.visited, result.lost],
        "answers": digest(answers),
        "trips": digest(list(result.trips)),
        "brought_home": digest([sorted(result.brought_home), result.degree_counts]),
    }


def stored_form(result, keys):
    """All that a database holds of a run."""
    held = result.to_dict()
    nested = {"settings": keys["settings"], "irregularities": keys["irregularities"]}
    held |= {name: {key: held[name][key] for key in inner} for name, inner in nested.items()}
    return walk_of(result) | {
        "keys": digest([held[key] for key in keys["result"]]),
        "checkpoints": digest(list(result.checkpoints)),
    }


def dump(db, path):
    with closing(sqlite3.connect(db)) as connection:
        marks = [
            f"PRAGMA {name} = {connection.execute(f'PRAGMA {name}').fetchone()[0]};"
            for name in ("application_id", "user_version")
        ]
        script = "\n".join([*connection.iterdump(), *marks])
    # Some versions of SQLite dump infinity as a word that they cannot read.
    path.write_bytes(lzma.compress(re.sub(r"(?<=,)Inf(?=[,)])", "9e999", script).encode()))


def record(folder, scratch):
    offers = {
        "arguments": interface.arguments(),
        "members": interface.members(),
        "flags": interface.flags(),
        "json_keys": interface.json_keys(scratch),
        "profile_keys": interface.profile_keys(),
    }
    listed = {kind: sorted(names) for kind, names in offers.items()}
    (folder / "interface.json").write_text(json.dumps(listed, indent=0) + "\n")

    finished, unfinished = scratch / "finished.db", scratch / "unfinished.db"
    for name, of_oracle, options in crawls():
        result = homewalk.crawl(Service(**of_oracle), **options, db=finished)
        # A source of its own, so that the run finds no other run's lists.
        failing = Service(**of_oracle | {"identity": name}, fails_after=result.queries // 3)
        with suppress(homewalk.SourceError):
            homewalk.crawl(failing, **options, db=unfinished)
    shown = result.to_dict()
    keys = {"result": [*shown]} | {name: [*shown[name]] for name in ("settings", "irregularities")}
    runs = {"keys": keys}
    for db in (finished, unfinished):
        runs[db.stem] = [stored_form(result, keys) for result in homewalk.load_runs(db)]
        dump(db, folder / f"{db.stem}.sql.xz")
    (folder / "runs.json.xz").write_bytes(lzma.compress(json.dumps(runs).encode()))

    homewalk.sweep(interface.GRAPH, q=[0.2, 1], runs=20, seed=1, db=scratch / "sweep.db")
    dump(scratch / "sweep.db", folder / "sweep.sql.xz")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]), Path(scratch))
