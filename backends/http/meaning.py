"""What a reply means: by the profile's rules first, and otherwise by common practice."""

import re
from collections.abc import Sequence

from backends.http import paths
from backends.http.complaints import TROUBLES, complaint_in, words_of
from backends.http.messages import Meaning, Reply
from backends.http.profile import ErrorRule

STATUSES_ABOUT_NODES = frozenset({*range(200, 300), 403, 404, 410, 451})
"""Replies with these statuses can become stored answers without any rule."""

_PASSING = re.compile(r"try again|temporar|timed?.?out|unavailable", re.I)
_LEAST_WAITS = {"secondary rate limit": 60, "abuse detect": 60, "maxlag": 5}
_BY_STATUS: dict[int, Meaning] = {
    204: "empty",
    **dict.fromkeys((202, 408, 425), "retry"),
    **dict.fromkeys((400, 416, 422), "rejected"),
    **dict.fromkeys((401, 402, 407), "refused"),
    403: "forbidden",
    **dict.fromkeys((404, 410), "missing"),
    451: "private",
    **dict.fromkeys((501, 505), "failed"),
}


def interpret(
    reply: Reply, rules: Sequence[ErrorRule], *, wait: float | None, quota_spent: bool
) -> tuple[Meaning, float]:
    """The meaning, and the least wait if the server names none. `wait` is the one that it names."""
    status = reply.status
    words = complaint_in(reply) if status < 300 and not reply.flaw else words_of(reply)
    if status == 200 and words is None and not rules:
        return "ok", 0
    waits = (bool(wait) and 400 <= status < 500) or (
        status == 403 and (quota_spent or wait is not None)
    )
    trouble = "throttled" if waits or status in (420, 429) else _trouble(reply, words)
    for rule in rules:
        if _matches(rule, reply) and (trouble is None or _is_meant_for(rule, trouble, status)):
            return rule.means, rule.wait
    if trouble != "throttled":
        return trouble or _usual_meaning(reply, words), 0
    text = reply.text().lower()
    least = max((each for phrase, each in _LEAST_WAITS.items() if phrase in text), default=0)
    return trouble, least or (60 if status == 403 and not waits else 0)


def _trouble(reply: Reply, words: str | None) -> Meaning | None:
    """The service's own trouble, which is no fact about a node whatever the status."""
    if reply.status in (400, 403) and reply.body.strip() and reply.flaw == "cut short":
        return "retry"  # What these mean is in the part that was lost.
    status = reply.status
    if not words or 300 <= status < 400:
        return None
    # An error may quote the id, and an article may be called "Rate limiting".
    if about := reply.request.about:
        words = re.sub(rf"(?<!\w){re.escape(about)}(?!\w)", "", words, flags=re.IGNORECASE)
    if TROUBLES["throttled"].search(words):
        return "throttled"
    # The stock text of a 404 or a 500 may say "missing key" or "try again later" of one node.
    if status < 500 and status not in (404, 410) and TROUBLES["refused"].search(words):
        return "refused"
    is_vague = status < 300 or status in (400, 409, 422)
    return "retry" if is_vague and TROUBLES["retry"].search(words) else None


def _is_meant_for(rule: ErrorRule, trouble: Meaning, status: int) -> bool:
    """A rule such as "an error is a missing node" is not meant for "slow down" or "bad key"."""
    if rule.means in TROUBLES:
        return bool(rule.when or rule.text) or rule.means == trouble or status not in (400, 403)
    return bool(TROUBLES[trouble].search(f"{rule.when} {rule.text}"))


def _matches(rule: ErrorRule, reply: Reply) -> bool:
    return (
        reply.status in rule.status
        and (rule.text is None or rule.text.lower() in reply.text().lower())
        and (rule.when is None or (not reply.flaw and bool(paths.search(rule.when, reply.data))))
    )


def _usual_meaning(reply: Reply, words: str | None) -> Meaning:
    status = reply.status
    if status in _BY_STATUS:
        return _BY_STATUS[status]
    if status in (301, 302, 303, 307, 308) and "Location" in reply.headers:
        return "redirect"
    if status >= 300:
        return "retry" if status >= 500 else "failed"
    if reply.flaw:
        return "retry" if reply.flaw == "cut short" else "failed"
    if words is None:
        return "ok"
    return "retry" if _PASSING.search(words) else "failed"
