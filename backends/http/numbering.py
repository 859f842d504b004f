"""How a list's pages are numbered and how long they are, as far as that is plain to see."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote_plus

from backends.http.messages import Reply, Request
from backends.http.pages import Page
from backends.http.paging import first_token
from backends.http.profile import Paging
from backends.http.signs import as_count, plain_key

_SIZE = re.compile(
    r"(page)?(limit|size)|(items|results)?perpage|pagelen(gth)?|max(results|items)?"
    r"|count|rows|first|take|top"
)
_PAGE = re.compile(r"p|(current)?page(number|num|no|index)?")
_OFFSET = re.compile(r"(page|result)?offset|start(at|index)?|skip")


class Numbering(NamedTuple):
    """The way to any page of a list."""

    second: int
    """The number or offset that asks for the second page."""
    by_offset: bool
    link: tuple[str, str] | None = None
    """Where pages go by link: the URL before and after that number."""

    def token(self, number: int, size: int) -> Any:
        """What asks for a page, where the first has number 0."""
        value = self.second + (number - 1) * (size if self.by_offset else 1)
        return f"{self.link[0]}{value}{self.link[1]}" if self.link else value

    def last_page(self, first: Page, size: int) -> int:
        """The number of the page that the first links to as the last, or else 0."""
        if not first.last:
            return 0
        return 1 + (first.last - self.second) // (size if self.by_offset else 1)


def size_asked(request: Request) -> int | None:
    """The page size that a request names. A service may serve less."""
    pairs = [*_query(request.url).items(), *_leaves(json.loads(request.body or b"{}"))]
    sizes = {as_count(value) for name, value in pairs if _SIZE.fullmatch(plain_key(name))}
    sizes -= {None, 0}
    return sizes.pop() if len(sizes) == 1 else None


def last_linked(reply: Reply) -> int | None:
    """The one number by which `Link: rel="last"` differs from the link to the next page."""
    following, last = (_query(reply.link(relation) or "") for relation in ("next", "last"))
    changed = [value for name, value in last.items() if following.get(name) != value]
    return as_count(changed[0]) if following and len(changed) == 1 else None


def numbering_of(paging: Paging, request: Request, first: Page) -> tuple[Numbering | None, int]:
    """The numbering that a first page shows, if any, and the page size if an offset fixes it."""
    if paging.style == "link":
        return _of_link(request, first)
    if not paging.numbered or (second := as_count(first.next)) is None:
        return None, 0
    step = second - first_token(paging)
    if paging.style == "page":
        return Numbering(second, False) if step == 1 else None, 0
    if step < max(first.rows, 1):
        return None, 0
    return Numbering(second, True), step if paging.names_next else 0


def _of_link(request: Request, first: Page) -> tuple[Numbering | None, int]:
    """The path may differ, as GitHub's does. The query may gain one number, and a page size."""
    asked, link = _query(request.url), first.next
    changed = [
        pair
        for pair in re.finditer(r"(?<=[?&])([^=&]+)=([^&]*)", link)
        if asked.get(name := unquote_plus(pair[1])) != unquote_plus(pair[2])
        and not _SIZE.fullmatch(plain_key(name))
    ]
    if len(changed) != 1 or (second := as_count(changed[0][2])) is None:
        return None, 0
    (pair,) = changed
    name, around = unquote_plus(pair[1]), (link[: pair.start(2)], link[pair.end(2) :])
    start = as_count(asked.get(name))
    if _PAGE.fullmatch(plain_key(name)) and second in ((1, 2) if start is None else (start + 1,)):
        return Numbering(second, False, around), 0
    step = second - (start or 0)
    sizes = (first.rows, first.size, size_asked(Request(link, {})))
    if _OFFSET.fullmatch(plain_key(name)) and step in sizes and step >= max(first.rows, 1):
        return Numbering(second, True, around), step
    return None, 0


def _query(url: str) -> dict[str, str]:
    # Not urlsplit, which raises for a malformed link that would never be followed.
    return dict(parse_qsl(url.partition("#")[0].partition("?")[2], keep_blank_values=True))


def _leaves(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        yield from _leaves(value) if isinstance(value, dict) else [(name, value)]
