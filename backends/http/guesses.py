"""What one reply suggests about its list, ids and paging, the likeliest first."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from backends.http import paths
from backends.http.messages import Reply
from backends.http.paging import longest_array
from backends.http.signs import Sign, as_count, flag_in, token_in, total_in

Table = dict[str, Any]

_LIKE_A_LIST = re.compile(
    r"neighbo|friend|follow|member|contact|connection|cit|refer|link|edge|node|user"
    r"|^(data|items?|results?|rows?|records?|values?|ids|entry|entries|hits)$",
    re.IGNORECASE,
)
_NOT_A_LIST = re.compile(r"columns|errors|warnings|included|facets|tags|primary_keys|labels")
_ID_NAMES = (
    r"dst|dest(ination)?|target|to|head|neighbou?r|friend",
    r"id_?str",
    r"id|did|uu?id|pk",
    r"login|user_?name|screen_?name|handle|key|slug|doi",
    r".*id",
    r"name|title|text",
)
_LABEL_NAMES = re.compile(r"(display|full|screen|user)?_?name|title|label|handle|login", re.I)
_CURSOR_PARAMS = ("cursor", "after", "page_token", "pageToken", "pagination_token", "continuation")
_OFFSET_PARAMS = ("offset", "start", "skip")


def find_items(data: Any) -> str | None:
    """The expression for the array that looks most like a list of nodes."""
    ranked = [
        (
            bool(array) and not _NOT_A_LIST.fullmatch(key),
            not any(isinstance(item, dict) and "rel" in item for item in array[:1]),
            bool(_LIKE_A_LIST.search(key)),
            len(array),
            place,
        )
        for place, key, array in _arrays(data, "", "", 6)
    ]
    return max(ranked)[-1] or "@" if ranked else None


def find_ids(items: list[Any], home: str) -> list[str | None]:
    """The expressions that could give an item's id. None stands for the item itself."""
    if not any(isinstance(item, dict | list) for item in items):
        return [None]
    ranked = []
    for place, key in _fields(items[0], "", 3):
        values = [paths.search(place, item) for item in items]
        texts = [str(value) for value in values if type(value) in (str, int, float)]
        distinct = set(texts) - {home}
        if 2 * len(distinct) > len(items) or (distinct and len(items) == 2 and home in texts):
            named = (i for i, name in enumerate(_ID_NAMES) if re.fullmatch(name, key, re.I))
            is_unlike_home = texts[0].isdecimal() != home.isdecimal() or "://" in texts[0]
            ranked.append((is_unlike_home, next(named, len(_ID_NAMES)), place.count("."), place))
    return [place for *_, place in sorted(ranked)]


def find_label(items: list[Any], id_place: str | None) -> str | None:
    """The expression for an item's name, if it has one besides its id."""
    fields = _fields(items[0], "", 3) if items and id_place else ()
    return next((at for at, key in fields if at != id_place and _LABEL_NAMES.fullmatch(key)), None)


def find_count(reply: Reply, signs: list[Sign]) -> Table:
    """The key that gives the list's length, or nothing."""
    if not (total := total_in(signs, longest_array(reply.data))):
        return {}
    return {"count_header" if total.in_header else "count": total.place}


def find_pagings(reply: Reply, signs: list[Sign], last_id: str) -> Iterator[Table]:
    """The `paging` tables worth a try. `last_id` is the expression for the page's last id."""
    flag = flag_in(signs)
    has_more = flag and flag[0].kind == "more" and not flag[0].in_header
    more = {"more": flag[0].place} if flag and has_more else {}
    query = dict(parse_qsl(urlsplit(reply.request.url).query))
    if token := token_in(signs):
        found = {"next_header" if token.in_header else "next": token.place}
        if isinstance(token.value, dict):
            yield {"style": "continuation"} | found
        elif re.match(r"https?://|[/?]", str(token.value)):
            yield found | more
        else:
            # Numbered pages come before a cursor that works as well, since they can be sampled.
            if as_count(token.value) == 2 and "page" in token.place.lower():
                yield {"style": "page"} | found | more
            if as_count(token.value) == longest_array(reply.data):
                yield {"style": "offset"} | found | more
            for param in _params_for(token):
                yield {"style": "cursor"} | found | {"param": param} | more
            if token.in_header:
                for header in dict.fromkeys((token.place, re.sub("(?i)next-", "", token.place))):
                    yield {"style": "cursor"} | found | {"header": header}
    first_page = as_count(query.get("page"))
    yield {"style": "page"} | ({} if first_page in (None, 1) else {"start": first_page}) | more
    for param in sorted(_OFFSET_PARAMS, key=lambda param: param not in query):
        yield {"style": "offset", "param": param} | more
    for param in ("starting_after", "after") if more else ():
        yield {"style": "cursor", "next": last_id, "param": param} | more


def _params_for(token: Sign) -> list[str]:
    """`next_max_id` mostly goes back as `max_id`, and `nextPageToken` as `pageToken`."""
    key = token.path[-1]
    if token.in_header:
        key = re.sub("^x-", "", key.lower()).replace("-", "_")
    stem = re.sub(r"^_|^next_?|_str$", "", key, flags=re.IGNORECASE)
    names = [stem[:1].lower() + stem[1:], key, *_CURSOR_PARAMS, f"_{key}"]
    if as_count(token.value) is not None:
        names[2:2] = ["page", "offset"]
    return list(dict.fromkeys(filter(None, names)))


def _arrays(value: Any, place: str, key: str, depth: int) -> Iterator[tuple[str, str, list[Any]]]:
    if isinstance(value, list):
        yield place, key, value
        if len(value) == 1 and depth and isinstance(value[0], dict):
            # An array of one may only wrap the node's own record.
            inner = _arrays(value[0], f"{place}[0]", key, depth - 1)
            yield from inner if not _LIKE_A_LIST.search(key) else ()
    elif isinstance(value, dict) and depth:
        for name, each in list(value.items())[:100]:
            yield from _arrays(each, _joined(place, name), name, depth - 1)


def _fields(item: Any, place: str, depth: int) -> Iterator[tuple[str, str]]:
    """The expression and the key of each plain value in an item."""
    if isinstance(item, list) and not place:
        yield from ((f"[{column}]", "") for column in reversed(range(min(len(item), 20))))
    elif isinstance(item, dict) and depth:
        for key, value in list(item.items())[:100]:
            if isinstance(value, dict):
                yield from _fields(value, _joined(place, key), depth - 1)
            elif not isinstance(value, list):
                yield _joined(place, key), key


def _joined(place: str, key: str) -> str:
    return f"{place}.{paths.to_expression([key])}".removeprefix(".")
