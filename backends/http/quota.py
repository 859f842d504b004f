"""Reading `Retry-After` and quota headers, in all the forms that services use."""

import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import lru_cache

from backends.http.profile import Limits

Headers = Mapping[str, str]

_PREFIXES = ("X-RateLimit-", "RateLimit-", "X-Rate-Limit-")
_REMAINING = tuple(f"{p}{end}" for end in ("Remaining", "Remaining-Requests") for p in _PREFIXES)
_RESET = tuple(f"{p}{end}" for end in ("Reset-After", "Reset", "Reset-Requests") for p in _PREFIXES)
_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}
_DURATION = re.compile(r"(\d+(?:\.\d+)?)(ms|s|m|h)")
# No service asks for a wait of 31 years, so a larger number is a date.
_EPOCH_SECONDS = 1e9
_EPOCH_MILLISECONDS = 1e12


@lru_cache(maxsize=64)
def speaks_of_limits(names: tuple[str, ...]) -> bool:
    """Whether any of a reply's headers can be one of the usual ones that are read here."""
    return any(re.search("rate-?limit|retry-after", name, re.IGNORECASE) for name in names)


def reserve(headers: Headers, limits: Limits) -> float:
    """The credit that the service draws on once the quota is spent."""
    return _number(headers.get(limits.reserve_header or "")) or 0


def retry_after(headers: Headers) -> float | None:
    """The seconds that the server asks us to wait."""
    if (milliseconds := _number(headers.get("Retry-After-Ms"))) is not None:
        return milliseconds / 1000
    return _seconds_until(headers.get("Retry-After") or headers.get("X-Retry-After"), headers)


def quota(headers: Headers, limits: Limits) -> tuple[float | None, float | None]:
    """The requests left, and the seconds until there are more. Either may be unknown."""
    if combined := headers.get("RateLimit"):
        # The IETF drafts: `limit=9, remaining=0, reset=5`, and later `"day";r=0;t=5, "hour";…`.
        left = re.findall(r"\b(?:r|remaining)=(\d+)", combined)
        resets = re.findall(r"\b(?:t|reset)=(\d+)", combined)
        if left and len(left) == len(resets):
            policies = zip(map(float, left), resets, strict=True)
            fewest, reset = min(policies, key=lambda policy: (policy[0], -float(policy[1])))
            return fewest, _seconds_until(reset, headers)
    remaining = _number(_first(headers, limits.remaining_header, _REMAINING))
    return remaining, _seconds_until(_first(headers, limits.reset_header, _RESET), headers)


def _first(headers: Headers, chosen: str | None, usual: tuple[str, ...]) -> str | None:
    for name in (chosen,) if chosen else usual:
        if name in headers:
            return headers[name]
    return None


def _number(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = float(text)
    except ValueError:
        return None
    return number if 0 <= number < math.inf else None


def _seconds_until(text: str | None, headers: Headers) -> float | None:
    """Read seconds, a duration such as 1m30s, an epoch time, an ISO 8601 time or an HTTP date."""
    if not text:
        return None
    if (moment := _number(text)) is None:
        if not _DURATION.sub("", text):
            return sum(float(size) * _UNITS[unit] for size, unit in _DURATION.findall(text))
        if (moment := _timestamp(text)) is None:
            return None
    elif moment < _EPOCH_SECONDS:
        return moment
    elif moment >= _EPOCH_MILLISECONDS:
        moment /= 1000
    # The server's own clock, since ours may be wrong.
    return max(moment - (_timestamp(headers.get("Date", "")) or time.time()), 0)


def _timestamp(text: str) -> float | None:
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, OverflowError):
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
