"""What release a5a63f3 wrote opens whole, and resumes to the walk that it would have taken."""

import json
import shutil

import pytest

import homewalk
from tests.release.interface import GRAPH
from tests.release.programs import Service, crawls
from tests.release.record import stored_form, walk_of
from tests.release.support import restore, unpacked

RUNS = json.loads(unpacked("runs.json"))
CRAWLS = [pytest.param(place, *crawl, id=crawl[0]) for place, crawl in enumerate(crawls())]
# New runs of these take version 2 of their walks, which keep to the links that both ends show.
CHANGED = ("survey", "metropolis", "random")
SAME_ON_OUT_LINKS = ("directed-random-1", "directed-random-4")
UNCHANGED = [c for c in CRAWLS if c.id.split("-")[1] not in CHANGED or c.id in SAME_ON_OUT_LINKS]


@pytest.fixture(scope="module")
def unfinished(tmp_path_factory):
    return restore("unfinished", tmp_path_factory.mktemp("release") / "unfinished.db")


def assert_same_walk(result, place):
    assert walk_of(result).items() <= RUNS["finished"][place].items()


@pytest.mark.parametrize("state", ["finished", "unfinished"])
def test_every_run_opens_with_the_estimate_that_it_was_stored_with(tmp_path, state):
    results = homewalk.load_runs(restore(state, tmp_path / "old.db"))
    assert [stored_form(result, RUNS["keys"]) for result in results] == RUNS[state]
    assert len(results) == len(CRAWLS)
    assert {result.status == "failed" for result in results} == {state == "unfinished"}


def test_resuming_a_finished_run_shows_it_as_stored(tmp_path):
    db = restore("finished", tmp_path / "old.db")
    for place, (_, of_oracle, options) in list(enumerate(crawls()))[:20]:
        shown = homewalk.crawl(Service(**of_oracle, fails_after=0), **options, db=db, resume=True)
        assert stored_form(shown, RUNS["keys"]) == RUNS["finished"][place]


@pytest.mark.parametrize(("place", "name", "of_oracle", "options"), CRAWLS)
def test_an_unfinished_run_resumes(tmp_path, unfinished, place, name, of_oracle, options):
    db = shutil.copy(unfinished, tmp_path)
    service = Service(**of_oracle | {"identity": name})
    resumed = homewalk.crawl(service, **options, db=db, resume=True)
    assert resumed.run == place + 1
    assert_same_walk(resumed, place)
    assert len(service.asked) == len(set(service.asked)) < resumed.queries


@pytest.mark.parametrize(("place", "name", "of_oracle", "options"), UNCHANGED)
def test_a_seed_gives_the_released_walk(place, name, of_oracle, options):
    assert_same_walk(homewalk.crawl(Service(**of_oracle), **options), place)


def test_a_sweep_file_resumes(tmp_path):
    options = {"q": [0.2, 1, 2], "runs": 20}
    resumed = homewalk.sweep(GRAPH, **options, db=restore("sweep", tmp_path / "old.db"))
    assert resumed.resumed == 2
    assert resumed.rows == homewalk.sweep(GRAPH, **options, seed=1).rows
