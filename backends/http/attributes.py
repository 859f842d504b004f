"""A node's attributes, out of a reply or an item of a list."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from backends.http import paths
from backends.http.messages import Reply
from backends.http.signs import as_flag
from backends.secrets import Secrets
from crawler.attributes import Attributes, Value, plain_value

# Not 007, 1e5 or twenty digits, which are more often codes than quantities.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+][0-9]+)?")


def attributes_in(
    expressions: Mapping[str, str], data: Any, reply: Reply, secrets: Secrets
) -> dict[str, Value | None]:
    """Each name's value in `data`, which is the reply's or a part of it. No secret is kept."""
    found = {}
    for name, expression in expressions.items():
        value = paths.search(expression, data)
        if isinstance(value, bool) and paths.absent_key(expression, data):
            value = None  # JMESPath's answer to `type == 'Bot'` is false where there is no type.
        elif isinstance(value, list | dict):
            value = json.dumps(value, ensure_ascii=False)
        if isinstance(value, str) and secrets.appear_in(value):
            value = secrets.redact(value)
        is_untyped = reply.format in ("csv", "xml") and not expression.startswith("to_string(")
        found[name] = plain_value(_typed(value) if is_untyped and isinstance(value, str) else value)
    return found


def united(names: Iterable[str], sources: Iterable[Attributes | None]) -> Attributes | None:
    """Every name, with the last value that any source has for it."""
    found = {k: v for each in sources if each for k, v in each.items() if v is not None}
    return dict.fromkeys(names) | found or None


def _typed(text: str) -> Value:
    if number := _NUMBER.fullmatch(text.strip()):
        return float(text) if number[2] else int(text)
    return text if (flag := as_flag(text)) is None else flag
