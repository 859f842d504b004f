"""Finding the words with which a reply reports an error, wherever a service puts them."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal

from backends.http.messages import Meaning, Reply

Role = Literal["error", "outcome", "success", "message", "envelope"]

_LIMIT = r"(request|call|api|usage|daily|hourly|query).?limit"
_TOO_FAST = re.compile(
    r"rate.?limit|throttl|slow.?down|abuse detect|maxlag|too (fast|quickly|frequent)"
    r"|too.?many.?(\w+.)?(request|call|quer|connection|attempt|hit)"
    rf"|{_LIMIT}.{{0,16}}(exceed|reach)|(exceed|reach|over|hit).{{0,24}}{_LIMIT}|quota(?!t)"
    r"|(requests|calls) per (second|minute|hour|day)",
    re.I,
)
_BAD_KEY = re.compile(
    r"(invalid|bad|expired|revoked|missing|wrong)[\W_]*(api|access|auth)?[\W_]*"
    r"(key|token|credential)"
    r"|(api.?key|access.?token|credentials?)\W+(is\W+|has\W+)?(invalid|expired|revoked|not valid)",
    re.I,
)
_BUSY = re.compile(
    r"try again (later|in|soon|shortly)|retry later|overload|(server|service).{0,12}busy"
    r"|service.{0,16}unavailable|internal.{0,9}error|maintenance",
    re.I,
)
TROUBLES: dict[Meaning, re.Pattern[str]] = {
    "throttled": _TOO_FAST,
    "refused": _BAD_KEY,
    "retry": _BUSY,
}
"""How a service speaks of its own state."""

_ROLES: dict[Role, re.Pattern[str]] = {
    "error": re.compile(
        r"(api|has|is)?(err(or)?|exception|fault)s?"
        r"(code|no|id|msg|message|description|text|type|name|info|details?|reason)?"
    ),
    "outcome": re.compile(r"(response|result|http)?(stat|status|code|statuscode)|result|type"),
    "success": re.compile(r"ok|success|succeeded"),
    "message": re.compile(r"(status)?(messages?|msg)|detail|reason|note|information|warning"),
    "envelope": re.compile(r"meta|metadata|response|header|responseheader"),
}
_ALL_IS_WELL = {"", "0", "200", "ok", "none", "null", "false", "success", "no error"}
_FAILED = re.compile(r"error|fail(ed|ure)?|[45]\d\d|.*(limit|denied|throttl).*", re.I)
_MOST_KEYS = 40
"""A table with more is data, such as neighbours by id."""
_MOST_KEYS_OF_AN_ERROR = 6
_SHORT_PAGE = 600


def complaint_in(reply: Reply) -> str | None:
    """The words of an error that came with a good status, or None if the reply shows none.

    A key such as `status` or `message` may as well describe the node, so it counts only in a
    short reply that lists nothing.
    """
    data = reply.data
    if reply.format == "xml":
        data = _inside_root(data)
    elif reply.format != "json" and data:
        data = data[-1]  # A stream that fails can only say so in its last row.
        if reply.format == "csv" and len(data) > 2:
            return None
    if type(data) is not dict:
        return None
    if not (notices := list(_notices(data, 2))):
        return None
    failed = any(role == "error" and _is_raised(value) for role, value in notices) or (
        len(data) <= _MOST_KEYS_OF_AN_ERROR
        and reply.format in ("json", "xml")
        and not _lists_anything(data)
        and any(_hints_at_failure(role, value) for role, value in notices)
    )
    return " ".join(_texts([value for _, value in notices])) if failed else None


def words_of(reply: Reply) -> str:
    """What an error reply says: its values, or a web page's headings. Links say nothing."""
    if reply.data and reply.format != "csv":
        text = " ".join(_texts(reply.data))
    else:
        page = reply.text()
        text = re.sub(r"<[^<>]*>", " ", page)
        if page.lstrip().startswith("<") and len(text) > _SHORT_PAGE:
            text = " ".join(re.findall(r"<(?:title|h1)[^<>]*>([^<]*)", page, re.IGNORECASE))
    return re.sub(r"https?://\S+", "", text[:16384])


def _inside_root(document: dict[str, Any]) -> Any:
    ((name, content),) = document.items()
    return document if _role(name) == "error" else content


def _notices(table: dict[str, Any], depth: int) -> Iterator[tuple[Role, Any]]:
    for key, role in _roles(tuple(table)) if len(table) <= _MOST_KEYS else ():
        value = table[key]
        if role in ("envelope", "outcome") and type(value) is dict:
            if depth:
                yield from _notices(value, depth - 1)
        elif role != "envelope" and not (role == "outcome" and type(value) is list):
            yield role, value


@lru_cache(maxsize=256)
def _roles(keys: tuple[str, ...]) -> list[tuple[str, Role]]:
    """A service's replies have few shapes, so a healthy one costs a look-up."""
    return [(key, role) for key in keys if (role := _role(key))]


def _role(key: str) -> Role | None:
    plain = re.sub(r"[^a-z]", "", key.lower())
    return next((role for role, names in _ROLES.items() if names.fullmatch(plain)), None)


def _is_raised(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_raised, value.values()))
    return bool(value) and str(value).strip().lower() not in _ALL_IS_WELL


def _hints_at_failure(role: Role, value: Any) -> bool:
    if role == "success":
        return str(value).lower() in ("false", "0")
    if role == "outcome":
        return bool(_FAILED.fullmatch(str(value)))
    return role == "message" and any(signs.search(str(value)) for signs in TROUBLES.values())


def _lists_anything(value: Any, depth: int = 3) -> bool:
    if isinstance(value, dict) and depth:
        return any(_lists_anything(each, depth - 1) for each in value.values())
    return isinstance(value, list) and bool(value)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value[:100]:
            yield from _texts(each)
    elif value is not None:
        yield "too many requests" if value in (429, "429") else str(value)
