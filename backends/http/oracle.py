"""A web API as a neighbour oracle."""

import math
import unicodedata
from dataclasses import replace
from typing import Any

from backends.http import paths
from backends.http.client import HttpClient
from backends.http.doubt import Finding, Health
from backends.http.formats import Decoding
from backends.http.identity import identity_of
from backends.http.lists import ExpiredCursor, ListReader
from backends.http.names import Names
from backends.http.pages import Journal
from backends.http.profile import Details, Endpoint, ListEndpoint, Profile
from backends.http.signs import as_count
from backends.http.template import Template
from backends.http.transport import contact
from backends.politeness import Politeness, is_loopback
from backends.secrets import Secrets
from backends.spelling import Spellings
from backends.validation import checked
from crawler.answer import Answer, Direction
from crawler.directions import merge, needs_incoming
from crawler.errors import InputError
from crawler.oracle import Oracle, Session
from crawler.settings import SourceOptions


class HttpOracle(Oracle):
    """Answers from the API that a profile's table describes."""

    def __init__(self, table: dict[str, Any], name: str, options: SourceOptions) -> None:
        self.name = name
        self._profile = profile = checked(Profile, table, name)
        self._secrets = Secrets()
        self._session = Session()
        self.caveats: list[str] = list(profile.caveats)
        self.names = Names(profile.id_prefix, profile.fold_case, self._secrets)
        self.direction = self._choose_direction(options.direction)
        self.directed = self.direction == "out"

        lists = self._choose_lists(options.neighbors)
        if options.free_degrees and not any(map(self._degree, lists.values())):
            raise InputError(
                f"--free-degrees: {name} gives no degrees for direction {self.direction}. "
                "A profile's key `degree` says where a reply holds them"
            )
        templates = {key: self._template(key, endpoint) for key, endpoint in lists.items()}
        self._details = profile.details and self._template("details", profile.details)
        self._lookup = profile.lookup and self._template("lookup", profile.lookup)
        limits = profile.limits
        politeness = Politeness(
            name,
            max(
                (template.host for template in templates.values()), key=lambda h: not is_loopback(h)
            ),
            rate=options.rate or limits.rate,
            timeout=options.timeout or limits.timeout,
            max_outage=limits.max_outage if options.max_outage is None else options.max_outage,
            concurrency=limits.concurrency,
        )
        self._rate_is_implied = options.rate is None
        expressions = [
            each for e in lists.values() for each in (e.items, e.paging.next) if each is not None
        ]
        arrays = frozenset[str]().union(*map(paths.arrays_in, expressions))
        decoding = Decoding(profile.format, profile.encoding, arrays)
        self.client = HttpClient(politeness, self._secrets, profile.errors, limits, decoding)
        if profile.oauth:
            # Few sources need it, and it takes a while to import.
            from backends.http.oauth import Tokens

            self.client.exchange = Tokens(profile.oauth, self.client, name).exchange
        self._health = Health(self.client)
        self._spellings = Spellings(self._fetch, directed=self.directed)
        max_pages = options.max_pages or limits.max_pages
        self._readers = [
            ListReader(
                key,
                each,
                templates[key],
                self.client,
                self.names,
                self._health,
                self._warn,
                degree=self._degree(each),
                max_pages=max_pages,
                may_be_empty=self.directed or len(lists) == 2,
            )
            for key, each in lists.items()
        ]
        endpoints: list[tuple[Template, Endpoint]] = [(templates[k], e) for k, e in lists.items()]
        if self._details and profile.details:
            endpoints.append((self._details, profile.details))
        self.identity = identity_of(profile, endpoints, self.direction, max_pages)

    async def open(self, session: Session) -> None:
        politeness = self.client.politeness
        self._session = politeness.session = session
        if self._rate_is_implied and politeness.rate < math.inf:
            session.note(
                f"Keeping to {politeness.rate:g} request(s) a second; --rate changes that."
            )
        has_own_agent = "user-agent" in map(str.lower, self._profile.headers)
        if self._profile.wants_contact and not (contact() or has_own_agent):
            session.note(
                "HOMEWALK_CONTACT is not set. This service asks for an email address or a URL, "
                "and may slow down or block a crawler that gives none."
            )

    async def close(self) -> None:
        await self.client.close()

    async def resolve(self, name: str) -> str:
        if not (self._lookup and (lookup := self._profile.lookup)):
            return await self._spellings.home(self.names.standard(name))
        name = name.removeprefix(self._profile.id_prefix)
        name = name.removeprefix(lookup.strip_prefix)
        if not self._lookup.accepts(name):
            raise InputError("home is empty")
        reply = await self.client.send(self._lookup.request(name))
        if reply.meaning == "missing" and not unicodedata.is_normalized("NFC", name):
            return await self.resolve(unicodedata.normalize("NFC", name))
        if reply.meaning == "forbidden":
            raise self.client.error(reply)
        if reply.meaning == "private":
            raise InputError(f"home {name!r} is private: its links cannot be read")
        if reply.meaning != "ok":
            raise InputError(f"home {name!r} was not found: {self.client.error(reply)}")
        if (node := self.names.id_at(lookup.id, reply.data)) is None:
            shape = self._secrets.redact(paths.outline(reply.data))
            raise InputError(
                f"home {name!r} was not found: lookup.id = {lookup.id!r} finds no id in {shape}"
            )
        self.names.remember([node], [name if name != node else None])
        return node

    async def neighbors(self, node: str) -> Answer:
        if not node.isascii():
            return await self._spellings.neighbors(node)
        answer = await self._fetch(node)
        is_plain = "".join(answer.neighbors).isascii()
        return answer if is_plain else await self._spellings.respelled(answer)

    async def _fetch(self, node: str) -> Answer:
        if not node and not all(reader.template.accepts(node) for reader in self._readers):
            return Answer(status="missing")
        journal = Journal(self._session, node, self._secrets)
        try:
            answer = await self._read(node, journal)
        except ExpiredCursor:
            journal.clear()
            answer = await self._read(node, journal)
        if (label := self.names.labels.pop(node, None)) and not answer.label:
            return replace(answer, label=label)
        return answer

    async def _read(self, node: str, journal: Journal) -> Answer:
        halves = [await self._readers[0].read(node, journal)]
        if len(self._readers) == 2:
            halves = await self._with_incoming(node, halves[0], journal)
        if self._details and self._profile.details and self._needs_details(halves):
            journal.save()
            halves = await self._explain(node, halves, self._details, self._profile.details)
        answer = merge(halves[0], halves[1], self.direction) if len(halves) == 2 else halves[0]
        # Whoever led the walker here is a neighbour, so with all links read the list is hidden.
        if self._profile.empty_is_private and self.direction == "both" and _is_empty(answer):
            return Answer(status="private", label=answer.label)
        if self.direction == "mutual":
            # Neither count is of mutual links, so a list that falls short must show otherwise.
            is_short = answer.status == "complete" and any(map(_falls_short, halves))
            status = "cut_off" if is_short else answer.status
            return replace(answer, status=status, reported_degree=None)
        return answer

    async def _with_incoming(self, node: str, outgoing: Answer, journal: Journal) -> list[Answer]:
        """Both lists. A 404 for one of them is no missing node if the other is served."""
        may_exist = self.direction == "both" and journal.not_found("out")
        if not (may_exist or needs_incoming(outgoing, self.direction)):
            return [outgoing]
        halves = [outgoing, await self._readers[1].read(node, journal)]
        for side, reader in enumerate(self._readers):
            other = halves[1 - side]
            if other.neighbors and journal.not_found(reader.name):
                # The far ends of the other list must have a list here, unless its URL is wrong.
                works = await reader.witnesses.exist_among(other.neighbors[:3])
                halves[side] = Answer(status="complete" if works else "cut_off")
        return halves

    def _warn(self, caveat: str) -> None:
        if (caveat := self._secrets.redact(caveat)) not in self.caveats and len(self.caveats) < 20:
            self.caveats.append(caveat)
            self._session.note(caveat)

    def _needs_details(self, halves: list[Answer]) -> bool:
        if all(map(_is_empty, halves)):
            return True
        return (
            self.direction != "mutual"
            and any(half.readable for half in halves)
            and any(
                h.status in ("cut_off", "private") and h.reported_degree is None for h in halves
            )
        )

    async def _explain(
        self, node: str, halves: list[Answer], template: Template, details: Details
    ) -> list[Answer]:
        """Why the lists are empty, or how long they really are."""
        is_empty = not any(half.neighbors for half in halves)

        async def ask() -> Finding[str]:
            reply = await self.client.send(template.request(node))
            is_denial = is_empty and reply.meaning in ("missing", "private")
            return Finding(reply, reply.meaning, "repeat" if is_denial else None)

        if (finding := await ask()).doubt:
            finding = await self._health.confirmed(finding, ask, self._readers[0].witnesses)
        reply = finding.reply
        if reply.meaning == "missing" or reply.meaning == "private":
            return [Answer(status=reply.meaning)] if is_empty else halves
        if reply.meaning != "ok":
            raise self.client.error(reply)
        if is_empty and (new_id := self.names.other_id(details, reply.data, node)) is not None:
            return [Answer(status="renamed", renamed_to=new_id)]
        label = self.names.text(paths.search(details.node_label, reply.data))
        counts = (details.out_count or details.count, details.in_count)
        explained = []
        for half, expression in zip(halves, counts, strict=False):
            count = half.reported_degree or as_count(paths.search(expression, reply.data))
            # Not for every service: Bluesky's counts include links that are blocked or gone.
            is_hidden = self._profile.empty_is_private and count and _is_empty(half)
            status = "private" if is_hidden else half.status
            explained.append(
                replace(half, status=status, label=half.label or label, reported_degree=count)
            )
        return explained

    def _choose_direction(self, asked: Direction | None) -> Direction:
        profile = self._profile
        if profile.in_:
            return asked or "both"
        usual: Direction = "both" if profile.neighbors else "out"
        if asked not in (None, usual, "out"):
            raise InputError(
                f"--direction {asked} needs a node's in-links, which {self.name} does not give. "
                "Use --direction out, or a profile with [out] and [in] tables"
            )
        return asked or usual

    def _choose_lists(self, expression: str | None) -> dict[str, ListEndpoint]:
        profile = self._profile
        incoming = None if self.directed else profile.in_
        named = {"neighbors": profile.neighbors, "out": profile.out, "in": incoming}
        lists = {key: endpoint for key, endpoint in named.items() if endpoint}
        if expression is None:
            return lists
        try:
            changes = dict.fromkeys(("id", "label", "degree", "out_degree"))
            changes["items"] = paths.check(expression)
        except ValueError as error:
            raise InputError(f"--neighbors: {error}") from None
        return {key: endpoint.model_copy(update=changes) for key, endpoint in lists.items()}

    def _degree(self, endpoint: ListEndpoint) -> str | None:
        """Where an item holds its degree in the graph being walked, if it does."""
        if not self._profile.in_:
            return endpoint.degree or endpoint.out_degree
        return {"both": endpoint.degree, "out": endpoint.out_degree}.get(self.direction)

    def _template(self, key: str, endpoint: Endpoint) -> Template:
        slot = "{name}" if key == "lookup" else "{id}"
        where = self.name if "{id}" in self.name else f"{self.name}: {key}"
        return Template(self._profile, endpoint, slot, where, self._secrets)


def _is_empty(answer: Answer) -> bool:
    return answer.status == "complete" and not answer.neighbors


def _falls_short(answer: Answer) -> bool:
    return len(set(answer.neighbors)) < (answer.reported_degree or 0)
