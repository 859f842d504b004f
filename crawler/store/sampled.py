"""What crawls with sampled lists store: a node's first answer, and its later pages."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, select

from crawler.answer import Answer, Page, PageKey
from crawler.store.schema import run_pages, sampled_pages
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.pages import Pages

FIRST = ""
"""In place of a list's name: the row holds the answer that the first pages of all lists gave."""


def row_key(need: str | PageKey) -> tuple[str, str, int]:
    """The node, the list and the number under which a reply is stored."""
    return (need, FIRST, 0) if isinstance(need, str) else (need.node, need.side, need.number)


def serves_either_way(answer: Answer, requests: int | None) -> bool:
    """Whether each list came whole in one request, as it would however lists are read."""
    if not answer.readable:
        return requests is not None
    # An empty list takes a second request to be believed.
    most = 1 if answer.directions is None else 2 + (answer.out_degree, answer.in_degree).count(0)
    return answer.status not in ("cut_off", "sampled") and (requests or most + 1) <= most


def content_of(reply: Answer | Page) -> dict[str, Any]:
    """A reply as JSON, without the fields that have their defaults."""
    content = {
        field.name: value
        for field in fields(reply)
        if (value := getattr(reply, field.name)) != field.default
    }
    if first_pages := content.get("first_pages"):
        content["first_pages"] = {side: content_of(page) for side, page in first_pages.items()}
    return content


def page_from(content: Mapping[str, Any]) -> Page:
    """The page that was stored so."""
    return Page(**_with_tuples(content))


def answer_from(content: Mapping[str, Any]) -> Answer:
    """The first answer that was stored so."""
    stored = _with_tuples(content)
    if first_pages := stored.get("first_pages"):
        stored["first_pages"] = {side: page_from(page) for side, page in first_pages.items()}
    return Answer(**stored)


def first_answers(sql: Connection, source_id: int) -> dict[str, Answer]:
    """Those of a source's nodes whose first answer is not simply its row of `neighbor_lists`."""
    rows = sql.execute(select(sampled_pages).filter_by(source_id=source_id, list=FIRST))
    return {row.node: answer_from(row.content) for row in rows}


def with_later_pages(
    sql: Connection, source_id: int, run: int, known: CrawledGraph
) -> CrawledGraph:
    """A stored run's graph of first answers, with the links of all the pages that it used."""
    pages = Pages(known)
    for node, facts in zip(known, known.facts, strict=True):
        if facts.first_pages:
            pages.open(node, facts.first_pages)
    used = [run_pages.c[name] == sampled_pages.c[name] for name in ("node", "list", "number")]
    for row in sql.execute(
        select(sampled_pages)
        .where(sampled_pages.c.source_id == source_id, run_pages.c.run_id == run, *used)
        .order_by(sampled_pages.c.number)
    ):
        pages.add(PageKey(row.node, row.number, row.list), page_from(row.content))
    return pages.graph()


def _with_tuples(content: Mapping[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in content.items()}
