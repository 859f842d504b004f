"""The five ways from one page of a list to the next, and the signs of a page that none reaches."""

from collections.abc import Sequence
from typing import Any

from backends.http import paths
from backends.http.client import HttpClient
from backends.http.messages import Reply, Request
from backends.http.pages import Misfit, Page
from backends.http.profile import Paging
from backends.http.signs import Sign, as_count, as_flag, flag_in, is_token, token_in, total_in
from backends.http.template import Template


def page_request(
    paging: Paging, template: Template, client: HttpClient, node: str, before: Sequence[Page]
) -> Request:
    """The request for the page that follows those `before`."""
    token = before[-1].next if before else first_token(paging)
    if token is None:
        return template.request(node)
    if paging.style == "link":
        return client.follow(template.request(node), token)
    if paging.style == "continuation":
        if paging.field:
            return template.request(node, fields={f"{paging.field}.{k}": token[k] for k in token})
        return template.request(node, query=token)
    if paging.field:
        return template.request(node, fields={paging.field: token})
    if paging.header:
        return template.request(node, headers={paging.header: str(token)})
    return template.request(node, query={paging.param or paging.style: token})


def next_token(
    paging: Paging, client: HttpClient, reply: Reply, rows: int, before: Sequence[Page]
) -> Any:
    """What asks for the page after this reply, or None. A short page says nothing of that."""
    if paging.more:
        more = paths.search(paging.more, reply.data)
        if not more or as_flag(more) is False:
            return None
    if paging.next_header:
        token = reply.headers.get(paging.next_header)
    elif paging.next:
        token = paths.search(paging.next, reply.data)
    elif paging.style == "link":
        token = reply.link("next")
    else:
        current = before[-1].next if before else first_token(paging)
        return current + (1 if paging.style == "page" else rows) if rows or paging.more else None
    if not (token if paging.more else is_token(token)):
        if paging.more:
            raise Misfit("paging.more says that there is another page, but paging.next is empty")
        return None
    if paging.style == "link":
        if not isinstance(token, str):
            raise Misfit(f"paging.next finds {paths.outline(token, 1)}, not a URL")
        return client.link_from(reply, token)
    if paging.numbered and as_count(token) is None:
        raise Misfit(f"paging.next finds {paths.outline(token, 1)}, not a number")
    if paging.style == "continuation" and not isinstance(token, dict):
        raise Misfit(f"paging.next finds {paths.outline(token, 1)}, not an object")
    if paging.header and not str(token).isprintable():
        raise Misfit("the cursor has a character that a header cannot carry")
    return token


def unfollowed(
    paging: Paging, reply: Reply, signs: list[Sign], pages: Sequence[Page]
) -> Sign | None:
    """What shows that a list goes on, on the last of `pages`, where its paging has ended."""
    if paging.more and paths.search(paging.more, reply.data) is not None:
        return None
    if flag := flag_in(signs):
        return flag[0] if flag[1] else None
    if len(pages) > 1 or paging.ends_empty:
        return None
    if paging.next and not paging.more and not paths.absent_key(paging.next, reply.data):
        return None
    if token := token_in(signs):
        return token
    if paging.names_next or pages[0].count is not None:
        return None
    served = max(pages[0].rows, longest_array(reply.data))
    if (total := total_in(signs, served)) and as_count(total.value) != served:
        return total
    return next((s for s in signs if s.kind == "pages" and (as_count(s.value) or 0) > 1), None)


def longest_array(data: Any, depth: int = 6) -> int:
    """The rows that a reply serves, of which an expression may keep only some."""
    if isinstance(data, dict) and depth:
        return max((longest_array(each, depth - 1) for each in data.values()), default=0)
    return len(data) if isinstance(data, list) else 0


def first_token(paging: Paging) -> Any:
    """What asks for the first page, or None if nothing need be said."""
    if paging.start is None and paging.style != "link":
        return {"page": 1, "offset": 0}.get(paging.style)
    return paging.start
