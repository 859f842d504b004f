import shlex

import networkx as nx
import pytest

import homewalk
from homewalk import InputError, SourceError
from tests.homewalk.support import NETWORK, counting
from tests.support import cli_json, outcome

HOMES = ["9", "1400"]


def test_the_printed_command_repeats_a_crawl_from_two_homes(tmp_path):
    flags = ["--home", HOMES[0], "--home", HOMES[1], "--max-queries", 120]
    nx.write_edgelist(NETWORK, tmp_path / "edges.txt", data=False)
    first = cli_json("crawl", "edges.txt", *flags, cwd=tmp_path)
    assert (first["home"], first["homes"], first["settings"]["walkers"]) == (HOMES[0], HOMES, 2)
    assert cli_json(*shlex.split(first["command"]), cwd=tmp_path) == first | {"run": 2}
    assert cli_json("runs", cwd=tmp_path)["runs"][1]["homes"] == HOMES


@pytest.mark.parametrize("strategy", ["adaptive", "survey", "homing"])
def test_a_crawl_from_two_homes_resumes_and_is_carried_on(tmp_path, strategy):
    calls, db = [], tmp_path / "homes.db"
    options = {"strategy": strategy, "home": HOMES, "walkers": 3, "seed": 2}
    with pytest.raises(SourceError):
        homewalk.crawl(counting(calls, 40), **options, max_queries=100, db=db)
    with pytest.raises(InputError, match="it has home"):
        homewalk.crawl(counting(calls), home=HOMES[0], db=db, resume=True)
    assert homewalk.crawl(counting(calls), home=HOMES, db=db, resume=True).queries == 100
    longer = homewalk.crawl(counting(calls), max_queries=200, db=db, resume=True)
    assert outcome(longer) == outcome(homewalk.crawl(NETWORK, **options, max_queries=200))
    assert len(calls) == len(set(calls)) == 200
    assert homewalk.load_runs(db) == [longer]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"home": []}, "at least one node"),
        ({"home": [7, "7"]}, "given twice"),
        ({"home": [7, "nobody"]}, "'nobody'"),
        ({"home": HOMES, "walkers": 1}, "walkers must be at least 2"),
        ({"home": HOMES, "max_queries": 1}, "max_queries must be at least 2"),
    ],
)
def test_wrong_homes_are_refused_and_leave_no_run(tmp_path, options, cause):
    db = tmp_path / "homes.db"
    with pytest.raises(InputError, match=cause):
        homewalk.crawl(NETWORK, **options, db=db)
    assert homewalk.crawl(NETWORK, max_queries=5, db=db).run == 1
