"""Noticing that a list goes on, and that it has ended."""

import pytest

from backends.http.ends import BARREN_PAGES
from crawler.errors import SourceError
from tests.backends.http.support import Notebook, Said, fetch, in_turn, linking

CURSOR = """
[neighbors]
url = "%s/{id}"
items = "data"
count = "count"
paging = { style = "cursor", next = "cursor", param = "cursor" }
"""


def page(rest, headers=None):
    return lambda _: Said({"data": ["b", "c"]} | rest, headers=headers or {})


@pytest.mark.parametrize(
    "answer",
    [
        page({"next_href": "/a?p=2"}),
        page({"_cursor": "x"}),
        page({"next_max_id": 17}),
        page({"meta": {"next_token": "x"}}),
        page({"has_more": True}),
        page({"pageInfo": {"hasNextPage": True, "endCursor": "x"}}),
        page({"@odata.nextLink": "/a?p=2"}),
        page({"_links": {"next": {"href": "/a?p=2"}}}),
        page({"links": [{"rel": "next", "href": "/a?p=2"}]}),
        page({"response_metadata": {"next_cursor": "x"}}),
        page({"continue": {"plcontinue": "x"}}),
        page({"isLast": False}),
        page({"truncated": True}),
        page({"truncated": False, "next": "2"}),
        page({"total_pages": 3}),
        page({"total": 9}),
        page({}, {"X-Next-Page": "2"}),
        page({}, {"x-ms-continuation": "x"}),
    ],
)
def test_a_next_page_that_nothing_follows_is_marked_with_advice(api, answer):
    session = Notebook()
    assert fetch(api(answer).url + "/{id}", session=session, neighbors="data").status == "cut_off"
    assert "paging" in session.notes[0]


@pytest.mark.parametrize(
    "answer",
    [
        page({"next_href": None, "previous_cursor": "x"}),
        page({"next_cursor_str": "0"}),
        page({"pageInfo": {"hasNextPage": False, "endCursor": "x"}}),
        page({"meta": {"cursor": "x", "next_cursor": ""}}),
        page({"total": 2, "count": 2, "total_pages": 1}),
        page({"next_birthday": "May", "user": {"posts": {"total": 70}}}),
        page({}, {"X-Next-Page": ""}),
    ],
)
def test_a_last_page_is_not_taken_for_more(api, answer):
    assert fetch(api(answer).url + "/{id}", neighbors="data").status == "complete"


@pytest.mark.parametrize("wrong", ['next = "meta.nxt"', 'next = "meta.next", more = "more"'])
def test_a_misspelt_paging_key_does_not_end_the_list(api, profile, wrong):
    server = api(page({"meta": {"next": "/a?p=2"}}))
    source = f'[neighbors]\nurl = "{server.url}/{{id}}"\nitems = "data"\npaging = {{ {wrong} }}'
    assert fetch(profile(source)).status == "cut_off"


def endless(count):
    def answer(asked):
        cursor = int(asked.query.get("cursor", 0))
        return {"count": count, "data": [] if cursor else ["b"], "cursor": str(cursor + 1)}

    return answer


@pytest.mark.parametrize(
    ("count", "status", "requests"),
    [(1, "complete", 3), (2, "cut_off", BARREN_PAGES + 1), (None, "cut_off", BARREN_PAGES + 1)],
)
def test_empty_pages_without_end(api, profile, count, status, requests):
    server = api(endless(count))
    found = fetch(profile(CURSOR % server.url))
    assert (found.neighbors, found.status, len(server.asked)) == (("b",), status, requests)


def test_a_count_that_no_profile_names_ends_empty_pages_too(api):
    def answer(asked):
        reply = endless(1)(asked)
        return linking(reply, f"?cursor={reply.pop('cursor')}")

    server = api(answer)
    assert fetch(server.url + "/{id}", neighbors="data").status == "complete"
    assert len(server.asked) == 3


@pytest.mark.parametrize("cursors", [("x", "x"), ("x", "y"), ("x", None), ("0",)])
def test_the_end_of_a_list_that_has_reached_its_count(api, profile, cursors):
    server = api(in_turn(*({"count": 2, "data": ["b", "c"], "cursor": c} for c in cursors)))
    found = fetch(profile(CURSOR % server.url))
    assert (found.degree, found.status, found.repeats) == (2, "complete", 0)
    assert len(server.asked) == len(cursors)


def test_a_stale_count_does_not_end_a_list(api, profile):
    pages = [{"count": 1, "data": ids, "cursor": str(n + 1)} for n, ids in enumerate([["b"], []])]
    server = api(in_turn(*pages, {"count": 1, "data": ["c"]}))
    assert fetch(profile(CURSOR % server.url)).neighbors == ("b", "c")


@pytest.mark.parametrize("place", ['param = "c"', 'header = "X-Cursor"'])
def test_a_cursor_in_headers(api, profile, place):
    def answer(asked):
        if "two" in (asked.query.get("c"), asked.headers.get("X-Cursor")):
            return ["c"]
        return Said(["b"], headers={"X-Next": "two", "Size": "2"})

    found = fetch(
        profile(f"""
            [neighbors]
            url = "{api(answer).url}/{{id}}"
            count_header = "size"
            paging = {{ style = "cursor", next_header = "x-next", {place} }}
        """)
    )
    assert (found.neighbors, found.status, found.reported_degree) == (("b", "c"), "complete", 2)


def test_a_cursor_cannot_add_a_header(api, profile):
    server = api(page({"cursor": "x\r\nX-Other: y"}))
    with pytest.raises(SourceError, match="header cannot carry"):
        fetch(profile(CURSOR.replace("param", "header") % server.url))
