"""What makes two web sources the same, so that their runs share lists and can be resumed."""

import hashlib
import json
from collections.abc import Sequence

from backends.http.meaning import STATUSES_ABOUT_NODES
from backends.http.profile import Endpoint, Profile
from backends.http.template import Template
from crawler.answer import Direction


def identity_of(
    profile: Profile,
    endpoints: Sequence[tuple[Template, Endpoint]],
    direction: Direction,
    max_pages: int,
) -> str:
    """A hash of all that decides the answers. It is stored, so a new key must count only if set.

    A rule for a status that would have stopped the crawl changes no stored answer. So adding
    one, to get past a node that always fails, keeps all that was fetched.
    """
    sent = {"url", "params", "headers", "body"}
    meaning = [
        direction,
        max_pages,
        profile.model_dump(include={"id_prefix", "empty_is_private"})
        | profile.model_dump(include={"fold_case", "format", "encoding"}, exclude_defaults=True),
        [(t.identity, e.model_dump(exclude=sent, exclude_defaults=True)) for t, e in endpoints],
        [
            rule.model_dump(exclude={"wait"}, exclude_defaults=True)
            for rule in profile.errors
            if rule.means not in ("retry", "throttled", "refused")
            and not STATUSES_ABOUT_NODES.isdisjoint(rule.status)
        ],
    ]
    text = json.dumps(meaning, sort_keys=True, default=str)
    return f"http:{hashlib.sha256(text.encode()).hexdigest()[:32]}"
