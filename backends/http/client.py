"""Sending requests politely and safely: retries, quotas, redirects and size limits."""

import re
from collections.abc import Awaitable, Callable, Sequence
from urllib.parse import quote, urljoin, urlsplit

from backends.http.formats import ACCEPT, Decoding, parse
from backends.http.meaning import interpret
from backends.http.messages import (
    MAX_CELLS,
    MAX_CONTAINERS,
    MAX_NESTING,
    URL_PUNCTUATION,
    Reply,
    Request,
    origin,
    shortened,
    with_query,
    without_pairs,
)
from backends.http.profile import ErrorRule, Limits
from backends.http.quota import quota, reserve, retry_after, speaks_of_limits
from backends.http.transport import Transport
from backends.politeness import Politeness, TryAgain, is_private
from backends.secrets import Secrets
from crawler.errors import SourceError

MAX_REDIRECTS = 5

_RULE_HINT = ". If that concerns this node alone, an [[errors]] rule in a profile can say so"
_HARMLESS_HEADERS = ("user-agent", "accept", "content-type")


class HttpClient:
    """Gets a reply that is not a passing failure. Its errors hold no secret."""

    def __init__(
        self,
        politeness: Politeness,
        secrets: Secrets,
        rules: Sequence[ErrorRule] | None = None,
        limits: Limits | None = None,
        decoding: Decoding | None = None,
    ) -> None:
        self.politeness = politeness
        self.secrets = secrets
        self.on_reply: Callable[[Reply], None] | None = None
        """Is shown every reply, those that are retried too."""
        self.exchange: Callable[[Request], Awaitable[Reply]] = self.ask
        """How `send` gets each reply. OAuth puts itself here, to add its token."""
        self._rules = rules or ()
        self._rule_hint = "" if rules is None else _RULE_HINT
        self._limits = limits or Limits()
        self._decoding = decoding or Decoding()
        self._transport = Transport(
            politeness.name, secrets, ACCEPT[self._decoding.format or "json"]
        )
        self._is_on_reserve = False

    async def close(self) -> None:
        """Drop the connections."""
        await self._transport.close()

    async def send(self, request: Request, stop_at: Callable[[str], object] | None = None) -> Reply:
        """Follow redirects, except a permanent one to a URL for which `stop_at` is true."""
        reply = await self.exchange(request)
        if reply.meaning == "ok":
            return reply
        for _ in range(MAX_REDIRECTS):
            if reply.meaning != "redirect":
                break
            target = self.link_from(reply, reply.headers["Location"])
            if stop_at and reply.status in (301, 308) and stop_at(target):
                return reply
            if reply.status == 303:
                request = request._replace(method="GET", body=None)
            reply = await self.exchange(self.follow(request, target))
        if reply.meaning in ("redirect", "refused", "failed") or (
            reply.meaning == "forbidden" and reply.request.foreign
        ):
            raise self.error(reply)
        return reply

    def link_from(self, reply: Reply, link: str) -> str:
        """A reply's link as a whole URL, less the credentials that the server echoed in it."""
        try:
            escaped = quote(link, safe=URL_PUNCTUATION, errors="surrogateescape")
            parts = urlsplit(urljoin(reply.request.url, escaped))
            scheme, host, _ = origin(parts.geturl())
        except ValueError:
            scheme = host = ""
        if scheme not in ("http", "https") or not host:
            raise self.error(
                reply, f"links to {self.secrets.redact(link)[:200]}, which is no web URL"
            )
        url = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="").geturl()
        ours = {pair.partition("=")[0] for pair in reply.request.credentials}
        return without_pairs(url, lambda pair: pair.partition("=")[0] in ours)

    def follow(self, request: Request, url: str) -> Request:
        """The request, sent to a URL from `link_from`. Only its own origin gets its secrets."""
        source, target = origin(request.url), origin(url)
        if source == target:
            return request._replace(url=with_query(url, "&".join(request.credentials)))
        url = without_pairs(url, self.secrets.appear_in)
        if self.secrets.appear_in(url + (request.body or b"").decode()):
            problem = "would hand it a secret"
        elif is_private(target[1]) and not is_private(source[1]):
            problem = "is inside this machine or its network"
        else:
            headers = {k: v for k, v in request.headers.items() if k.lower() in _HARMLESS_HEADERS}
            return request._replace(url=url, headers=headers, foreign=True)
        message = f"{request.url} leads to {url} but that origin {problem}, so it was not asked"
        raise SourceError(self.secrets.redact(message))

    def error(self, reply: Reply, problem: str | None = None) -> SourceError:
        """The error for a reply that ends the crawl."""
        url = shortened(self.secrets.redact(reply.request.url), 500)
        return SourceError(f"{url} {self.secrets.redact(problem or self._why(reply))}")

    def _why(self, reply: Reply) -> str:
        if reply.meaning == "redirect":
            return f"is still a redirect after {MAX_REDIRECTS} of them"
        if reply.meaning in ("refused", "forbidden"):
            advice = "Check the key or token, and what it may read"
            if reply.request.foreign:
                advice = "The source sent us there, and keys go to no other origin: use it directly"
            return f"refused access ({self.summary(reply)}). {advice}"
        if reply.status >= 300 or not reply.flaw:
            return f"answered with an error ({self.summary(reply)}){self._rule_hint}"
        if reply.flaw == "too deep":
            return f"sent data nested more than {MAX_NESTING} levels deep, which is the limit"
        if reply.flaw == "too many":
            what = {"csv": f"rows or {MAX_CELLS:,} cells", "xml": "elements"}
            things = what.get(reply.format, "arrays and objects")
            return f"sent more than {MAX_CONTAINERS:,} {things}, which is the limit"
        if reply.flaw == "entities":
            return "sent XML with entities of its own, which are never expanded or fetched"
        kind = reply.headers.get("Content-Type", "no Content-Type")
        return (
            f"sent a reply that is {reply.shown_flaw} ({kind}; {self.summary(reply)}). "
            "If it is data, a profile's `format` and `encoding` say how to read it"
        )

    def summary(self, reply: Reply) -> str:
        """The status and the first words of a reply."""
        # Redact first: a secret that was cut in two would no longer be recognised.
        text = re.sub(r"<[^<>]*>", " ", self.secrets.redact(reply.text()))
        return f"HTTP {reply.status}: {shortened(' '.join(text.split()), 160)}".removesuffix(": ")

    def ask(self, request: Request) -> Awaitable[Reply]:
        """One request, repeated while it fails in a way that may pass."""
        return self.politeness.run(lambda: self._attempt(request))

    def ask_in_secret(self, request: Request) -> Awaitable[Reply]:
        """The same for a reply that is itself a secret: no rule or watcher sees it."""

        async def attempt() -> Reply:
            reply = await self._transport.transfer(request)
            if reply.status == 429 or reply.status >= 500:
                reason = f"the token endpoint answered HTTP {reply.status}"
                raise TryAgain(reason, retry_after(reply.headers), throttled=reply.status == 429)
            return reply

        return self.politeness.run(attempt)

    def _note_quota(self, reply: Reply) -> tuple[float | None, float | None, float | None]:
        """The requests left, the seconds to the quota's reset, and the wait that is asked for."""
        remaining, reset_in = quota(reply.headers, self._limits)
        wait = retry_after(reply.headers)
        if remaining is not None:
            if remaining < 1 and (credit := reserve(reply.headers, self._limits)):
                remaining = credit
                if not self._is_on_reserve:
                    self._is_on_reserve = True
                    self.politeness.session.note(
                        "The quota is spent, so requests now draw on prepaid credit. "
                        'To wait instead, set limits.reserve_header = "" in a profile.'
                    )
            # Retry-After is the server's word on this refusal; the reset may be much later.
            self.politeness.note_quota(remaining, reset_in if wait is None else wait)
        return remaining, reset_in, wait

    async def _attempt(self, request: Request) -> Reply:
        reply = await self._transport.transfer(request)
        parse(reply, self._decoding)
        remaining = reset_in = wait = None
        limits = self._limits
        if limits.remaining_header or limits.reset_header or speaks_of_limits(reply.header_names):
            remaining, reset_in, wait = self._note_quota(reply)
        spent = remaining is not None and remaining < 1
        reply.meaning, least = interpret(reply, self._rules, wait=wait, quota_spent=spent)
        if self.on_reply:
            self.on_reply(reply)
        if reply.meaning not in ("retry", "throttled"):
            return reply
        throttled = reply.meaning == "throttled"
        if wait is None and throttled and (spent or remaining is None):
            wait = reset_in
        truncated = reply.status < 300 and reply.flaw == "cut short"
        cut = f"the reply was cut short, so it is not {reply.format.upper()}"
        raise TryAgain(
            cut if truncated else self.summary(reply),
            retry_after=wait,
            throttled=throttled,
            penalty=0 if wait else least,
        )
