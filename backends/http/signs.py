"""The usual ways in which a reply shows that a list goes on, or how long it is."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from backends.http import paths
from backends.http.messages import Reply

Kind = Literal["token", "more", "last", "total", "count", "pages", "size", "envelope"]

_KINDS: dict[Kind, re.Pattern[str]] = {
    "token": re.compile(
        r"(odata|hydra)?next(page|href|ur[li]|link|cursor|token|offset|max|min|id|str|key|marker"
        r"|start|batch|records?|results?|index|number|continuation|position|after|since|path)*"
        r"|(end|page|pagination|paging|after|scroll)?cursor(mark)?|continu(e|ation)(token)?"
        r"|(page|pagination|paging|resumption|skip)token|after|marker|scrollid|lastevaluatedkey"
    ),
    "more": re.compile(
        r"has(more|next)(page|pages|results|items|data)?|more(available|results)?"
        r"|(is)?(truncated|partial|incomplete)(results)?|exceededtransferlimit|timedout"
    ),
    "last": re.compile(r"islast(page)?|last|lastpage"),
    "total": re.compile(
        r"(odata|hydra)?total(count|results|items|entries|elements|records|size|hits|rows)?"
        r"|odatacount|numfound"
    ),
    "count": re.compile(r"count"),
    "pages": re.compile(r"(total|num|nb)pages|pagecount|pages"),
    "size": re.compile(r"(items|results)?perpage|pagesize|limit"),
    "envelope": re.compile(
        r"(response|search)?meta(data)?|pag(e|es|ing|ination|er)(info)?|links|info|cursor|next"
    ),
}
_HEADER_PREFIX = re.compile(r"^(x-)?(ms-|wp-|pagination-)?", re.IGNORECASE)
_MOST_KEYS = 40


class Sign(NamedTuple):
    """A value whose key speaks of paging."""

    kind: Kind
    path: tuple[str, ...]
    value: Any
    in_header: bool = False
    selector: str = ""
    """JMESPath that goes on from the keys of `path`."""

    @property
    def place(self) -> str:
        """Where it is: a header's name, or a JMESPath."""
        return self.path[0] if self.in_header else paths.to_expression(self.path) + self.selector


def may_have_signs(reply: Reply, items: str) -> bool:
    """False where the names in a reply rule out any sign but its count, which is quick to see."""
    data = reply.data
    if type(data) is dict and len(data) <= _MOST_KEYS:
        for key, _ in _of_keys(tuple(data), paths.keys_in(items)):
            if key != items:
                return True
    return any(name.lower() != "x-total-count" for name, _ in _of_headers(reply.header_names))


def signs_in(reply: Reply, items: str) -> list[Sign]:
    """The signs in the headers, around the list that `items` finds, and in tables like `meta`."""
    headers = reply.headers
    signs = [
        Sign(kind, (name,), headers[name], True) for name, kind in _of_headers(reply.header_names)
    ]
    if type(reply.data) is dict:
        signs += _of_table(reply.data, (), paths.keys_in(items))
    return signs


def total_in(signs: list[Sign], served: int) -> Sign | None:
    """The list's whole length. A bare `count` may be the page's, unless it is beyond `served`."""
    for sign in signs:
        least = {"total": served, "count": served + 1}.get(sign.kind)
        if least is not None and (total := as_count(sign.value)) is not None and total >= least:
            return sign
    return None


def flag_in(signs: list[Sign]) -> tuple[Sign, bool] | None:
    """A yes or no to "is there more?", if the reply gives one. A yes wins."""
    flags = [
        (sign, value == (sign.kind == "more"))
        for sign in signs
        if sign.kind in ("more", "last") and (value := as_flag(sign.value)) is not None
        # That a page is not truncated does not make it the last.
        if value or not re.search("trunc|partial|incomplete|timed", sign.path[-1], re.IGNORECASE)
    ]
    return max(flags, key=lambda flag: flag[1], default=None)


def token_in(signs: list[Sign]) -> Sign | None:
    """What would ask for a next page. `cursor` may be this page's own, so `next…` comes first."""
    tokens = [sign for sign in signs if sign.kind == "token"]
    tokens = [sign for sign in tokens if "next" in sign.place.lower()] or tokens
    return next((sign for sign in tokens if is_token(sign.value)), None)


def size_in(signs: list[Sign]) -> int | None:
    """The rows of a full page."""
    return next((as_count(sign.value) for sign in signs if sign.kind == "size"), None)


def plain_key(key: str) -> str:
    """A key's letters alone, so that `per_page`, `perPage` and `Per-Page` are one."""
    return re.sub(r"[^a-z]", "", key.lower())


def is_token(value: Any) -> bool:
    """Many services end with the cursor 0, as a number or as text."""
    return bool(value) and value != "0"


def as_flag(value: Any) -> bool | None:
    """True or false, also as XML and headers spell them."""
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower())
    return value if isinstance(value, bool) else None


def as_count(value: Any) -> int | None:
    """A count, or None for anything else, such as the -1 that stands for a hidden one."""
    if isinstance(value, str) and value.isdecimal() and len(value) < 16:
        return int(value)
    is_count = type(value) in (int, float) and 0 <= value < 1e15
    return int(value) if is_count else None


def _of_table(
    table: dict[str, Any], path: tuple[str, ...], to_list: frozenset[str]
) -> Iterator[Sign]:
    if len(table) > _MOST_KEYS:
        return
    for key, kind in _of_keys(tuple(table), to_list):
        value, place = table[key], (*path, key)
        if type(value) is dict:
            inner = list(_of_table(value, place, to_list)) if len(path) < 6 else []
            yield from inner
            if kind == "token" and not inner:
                links = [name for name in ("href", "url") if name in value]
                yield Sign(kind, (*place, *links[:1]), value[links[0]] if links else value)
        elif type(value) is list:
            if kind == "envelope" and key not in to_list:
                yield from _of_links(value, place)
        elif kind != "envelope":
            if kind == "more" and type(value) is int:
                value = bool(value)
            yield Sign("more" if kind == "token" and type(value) is bool else kind, place, value)


def _of_links(links: list[Any], path: tuple[str, ...]) -> Iterator[Sign]:
    """`"links": [{"rel": "next", "href": …}]`."""
    for link in links[:10]:
        if isinstance(link, dict) and link.get("rel") == "next":
            yield Sign("token", path, link.get("href"), selector="[?rel=='next'] | [0].href")


@lru_cache(maxsize=256)
def _of_keys(keys: tuple[str, ...], to_list: frozenset[str]) -> list[tuple[str, Kind]]:
    kinds = ((key, "envelope" if key in to_list else _kind(key)) for key in keys)
    return [(key, kind) for key, kind in kinds if kind]


@lru_cache(maxsize=64)
def _of_headers(names: tuple[str, ...]) -> list[tuple[str, Kind]]:
    kinds = ((str(name), _kind(_HEADER_PREFIX.sub("", name))) for name in names)
    return [(name, kind) for name, kind in kinds if kind and kind != "envelope"]


def _kind(key: str) -> Kind | None:
    plain = plain_key(key)
    return next((kind for kind, names in _KINDS.items() if names.fullmatch(plain)), None)
