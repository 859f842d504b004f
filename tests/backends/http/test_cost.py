"""What an answer costs, and that the budget is asked before it is spent."""

import asyncio

import pytest

import homewalk
from crawler.errors import SourceError
from tests.backends.http.services import HUB, GitHub, follows
from tests.backends.http.support import Notebook, Said, asking, fetch, in_turn, linking
from tests.backends.http.test_paging import CURSOR, STYLES, by_link, paged
from tests.backends.http.test_sampling import table
from tests.support import outcome


@pytest.mark.parametrize(("answer", "paging", "requests"), STYLES)
def test_the_cost_is_the_same_after_a_retry_and_a_stop(api, profile, answer, paging, requests):
    faults = {1: Said({}, 503), 4: Said({}, 401)}
    server = api(lambda asked: faults.get(len(server.asked)) or answer(asked))
    source, session = profile(paged(server, paging)), Notebook()
    with pytest.raises(SourceError):
        fetch(source, session=session)
    assert fetch(source, session=session).requests == requests
    assert [n for _, n in session.permits] == [2, 3, *range(3, requests + 1)]


def test_details_and_doubts_count_but_look_ups_do_not(api):
    service, session = GitHub(follows()), Notebook()
    server = api(service)
    assert fetch("github", service.name(HUB), session, max_pages=2).requests == 1 + 2 + 1
    assert session.permits == [("User-0", 2), ("User-0", 3), ("User-0", 4)]
    service.hidden.add(7)
    server.asked.clear()
    session.home = "User-0"
    assert fetch("github", service.name(7), session).requests == 5 == len(server.asked) - 1


def test_pages_read_again_after_an_expired_cursor_are_free(api, profile):
    def page(node, cursor=None):
        return {"follows": [{"did": node}], "cursor": cursor}

    before = (page("b", "old1"), page("c", "old2"), Said({}, 401))
    server = api(in_turn(*before, Said({}, 400), page("b", "1"), page("c", "2"), page("d")))
    source, session = profile(CURSOR % server.url), Notebook()
    with pytest.raises(SourceError):
        fetch(source, session=session)
    session.permits.clear()
    assert (fetch(source, session=session).requests, session.permits) == (3, [("a", 3)])


def test_a_node_that_waits_for_the_budget_holds_up_no_other(api, profile):
    class Spent(Notebook):
        async def permit(self, node, request):
            if (node, request) == ("a", 3):
                is_waiting.set()
                await asyncio.Event().wait()

    async def question(oracle):
        hub = asyncio.create_task(oracle.neighbors("a"))
        await is_waiting.wait()
        other = await oracle.neighbors("z")
        hub.cancel()
        return other

    server, session, is_waiting = api(by_link), Spent(), asyncio.Event()
    source = profile("limits.concurrency = 1\n" + paged(server, ""))
    assert asking(source, question, session).degree == 5
    assert len(session.pages["a"]) == sum(asked.parts == ["a"] for asked in server.asked) == 2


def test_a_budget_stops_in_the_middle_of_a_hub_and_a_larger_one_goes_on(api, tmp_path):
    graph = follows()
    graph.add_edges_from((HUB, fan) for fan in range(40, 1140))  # No empty list, so no doubt.
    server, db = api(GitHub(graph)), tmp_path / "crawl.db"
    homewalk.crawl("github", home="User-1", strategy="bfs", max_requests=10, db=db)
    assert sum("/follow" in asked.target for asked in server.asked) == 10
    assert "User-0/following" in server.asked[-1].target
    assert homewalk.crawl(resume=True, max_requests=50, db=db).requests == 50
    lists = [asked.target for asked in server.asked if "/follow" in asked.target]
    assert len(lists) == len(set(lists)) == 50


@pytest.mark.parametrize("lists", ["whole", "sampled"])
def test_the_checks_at_a_services_own_cap_are_within_the_budget(api, profile, tmp_path, lists):
    def answer(asked):
        node, number = int(asked.parts[0]), int(asked.query["page"])
        ids = [(node + step) % 500 for step in range(-20, 21) if step]
        return Said({}, 422) if number > 2 else {"ids": ids[5 * number - 5 :][:5], "total": 40}

    server, db = api(answer), tmp_path / "crawl.db"
    source = profile(table(server, 'style = "page"'))
    plan = {"home": 0, "strategy": "survey", "lists": lists, "seed": 1}
    homewalk.crawl(source, max_requests=100, db=db, **plan)
    resumed = homewalk.crawl(resume=True, max_requests=200, db=db)
    assert 200 <= len(server.asked) <= 202
    assert outcome(resumed) == outcome(homewalk.crawl(source, max_requests=200, **plan))


def test_comparing_two_spellings_does_not_wait_for_the_budget(api):
    def answer(asked):
        if asked.parts == ["a"]:
            return ["e\u0301"]
        return linking(["b"], None) if asked.query else linking(["a"], "?after=x")

    session = Notebook()
    assert fetch(api(answer).url + "/{id}", session=session).neighbors == ("é",)
    assert not session.permits


@pytest.mark.parametrize(
    ("length", "count", "query", "paging", "requests"),
    [
        (7, 7, "", "", 2),
        (3, 3, "?limit=4", "", 1),
        (3, 3, "", ", size = 4", 1),
        (3, 3, "", "", 2),  # For all that is known, the page is full.
        (8, 8, "", "", 3),
        (6, 4, "?limit=4", "", 3),
        (11, 8, "", "", 4),
        (7, 9, "", "", 5),  # An empty page short of the count takes two checks.
    ],
)
def test_an_empty_page_is_asked_for_only_if_the_count_may_be_stale(
    api, profile, length, count, query, paging, requests
):
    def answer(asked):
        start = int(asked.query["offset"])
        return Said(list(range(length))[start : start + 4], headers={"X-Total-Count": count})

    table = f'url = "{api(answer).url}/{{id}}{query}"\npaging = {{ style = "offset"{paging} }}'
    found = fetch(profile(f"[neighbors]\n{table}"))
    assert (len(found.neighbors), found.requests) == (length, requests)


def test_a_count_of_the_pages_own_rows_under_a_silent_cap_ends_no_list(api, profile):
    def answer(asked):
        ids = list(range(47))[int(asked.query["offset"]) :][:20]
        return {"ids": ids, "total": len(ids)}

    source = paged(api(answer), 'style = "offset"') + "\nparams.limit = 500"
    assert fetch(profile(source)).degree == 47
