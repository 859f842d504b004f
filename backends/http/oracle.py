"""A web API as a neighbour oracle."""

import math
import unicodedata
from collections.abc import Awaitable
from dataclasses import replace
from functools import partial
from typing import Any

from backends.http import paths
from backends.http.attributes import united
from backends.http.client import HttpClient
from backends.http.details import DetailsReader, is_empty
from backends.http.doubt import Health
from backends.http.formats import Decoding
from backends.http.identity import identity_of
from backends.http.journal import Journals, Visit
from backends.http.lists import ListReader
from backends.http.names import Names
from backends.http.profile import Endpoint, ListEndpoint, Profile
from backends.http.sampling import ListSampler
from backends.http.template import Template
from backends.http.transport import contact
from backends.politeness import Politeness, is_loopback
from backends.secrets import Secrets
from backends.spelling import Spellings
from backends.validation import checked
from crawler.answer import Answer, Direction, Page, PageKey, Side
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
        self._journals = Journals(self._session, self._secrets)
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
        details = profile.details and self._template("details", profile.details)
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
        # To compare two spellings, the start of a long list is enough.
        self._spellings = Spellings(partial(self._fetch, sampled=True), directed=self.directed)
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
        self._details = None
        self._attribute_names = [name for each in lists.values() for name in each.node_attributes]
        if details and profile.details:
            endpoints.append((details, profile.details))
            witnesses = self._readers[0].witnesses
            self._details = DetailsReader(
                profile.details, details, self.client, self.names, self._health, witnesses
            )
            self._attribute_names += self._details.attributes
        if self.direction == "both":
            self.paged_sides = tuple(lists)
        self._samplers = {
            side: ListSampler(
                reader,
                limits.max_results,
                partial(self._details.length, place) if self._details else None,
                self._warn,
            )
            for place, (side, reader) in enumerate(
                zip(self.paged_sides, self._readers, strict=False)
            )
        }
        self.identity = identity_of(profile, endpoints, self.direction, max_pages)

    async def open(self, session: Session) -> None:
        politeness = self.client.politeness
        self._session = politeness.session = session
        self._journals = Journals(session, self._secrets)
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
        return await self._answer(node, sampled=False)

    async def first_pages(self, node: str) -> Answer:
        return await self._answer(node, sampled=True)

    async def page(self, key: PageKey) -> Page:
        visit = Visit(self._journals.of(key.node))
        page = await self._samplers[key.side].page(visit, key.number)
        self._journals.keep(visit.journal)
        return await self._respelled(page)

    async def _answer(self, node: str, *, sampled: bool) -> Answer:
        def ask(spelling: str) -> Awaitable[Answer]:
            # Pages are asked for by the walker's id, so no other spelling can be sampled.
            return self._fetch(spelling, sampled=sampled and spelling == node, payer=node)

        answer = await self._spellings.neighbors(node, ask)
        if not answer.first_pages:
            return answer
        pages = {side: await self._respelled(page) for side, page in answer.first_pages.items()}
        return replace(answer, first_pages=pages)

    async def _respelled(self, page: Page) -> Page:
        ids = (await self._spellings.respelled(Answer(page.neighbors))).neighbors
        return replace(page, neighbors=ids)

    async def _fetch(self, node: str, *, sampled: bool, payer: str | None = None) -> Answer:
        """A node's answer, whose requests wait for the budget if some node pays for them."""
        if not node and not all(reader.template.accepts(node) for reader in self._readers):
            return Answer(status="missing")
        permit = None if payer is None else partial(self._session.permit, payer)
        visit = Visit(self._journals.of(node), permit)
        halves = await self._halves(visit, sampled=sampled and bool(self._samplers))
        answer = self._merged(halves)
        if answer.readable and any(half.status == "sampled" for half in halves):
            first_pages = {
                side: sampler.first_page(visit, half)
                for (side, sampler), half in zip(self._samplers.items(), halves, strict=True)
            }
            answer = replace(answer, status="sampled", first_pages=first_pages)
        if answer.readable and self._attribute_names:
            answer = await self._with_attributes(visit, answer)
        label = self.names.labels.get(node)
        if answer.status == "sampled":
            self._journals.keep(visit.journal)
        elif label:
            del self.names.labels[node]
        if (label and not answer.label) or visit.requests > 1:
            return replace(answer, label=answer.label or label, requests=visit.requests)
        return answer

    async def _halves(self, visit: Visit, *, sampled: bool) -> list[Answer]:
        """The node's list, or its out-links and its in-links."""
        reads = (
            [sampler.start for sampler in self._samplers.values()]
            if sampled
            else [reader.read for reader in self._readers]
        )
        halves = [await reads[0](visit)]
        may_exist = self.direction == "both" and visit.not_found("out")
        if len(reads) == 2 and (may_exist or needs_incoming(halves[0], self.direction)):
            halves.append(await reads[1](visit))
            await self._excuse_404(visit, halves)
        if self._details and self._needs_details(halves):
            is_private = self._profile.empty_is_private
            return await self._details.explain(visit, halves, empty_is_private=is_private)
        return halves

    async def _excuse_404(self, visit: Visit, halves: list[Answer]) -> None:
        """A 404 for one of two lists is no missing node if the other is served."""
        for side, reader in enumerate(self._readers):
            other = halves[1 - side]
            if other.neighbors and visit.not_found(reader.name):
                # The far ends of the other list must have a list here, unless its URL is wrong.
                works = await reader.witnesses.exist_among(other.neighbors[:3])
                halves[side] = Answer(status="complete" if works else "cut_off")

    def _merged(self, halves: list[Answer]) -> Answer:
        if self.direction == "mutual":
            # Neither count is of mutual links, so a list that falls short must show otherwise.
            halves = [replace(h, status="cut_off") if _falls_short(h) else h for h in halves]
            if len(halves) == 2:
                return merge(halves[0], halves[1], "mutual")
            # With no out-links, the in-links were not asked for.
            answer = replace(halves[0], reported_degree=None)
            return replace(answer, directions="", out_degree=0) if is_empty(answer) else answer
        answer = merge(halves[0], halves[1], self.direction) if len(halves) == 2 else halves[0]
        # Whoever led the walker here is a neighbour, so with all links read the list is hidden.
        if self._profile.empty_is_private and self.direction == "both" and is_empty(answer):
            return Answer(status="private", label=answer.label)
        return answer

    async def _with_attributes(self, visit: Visit, answer: Answer) -> Answer:
        """Counts that come with them are left aside, so that attributes never change the graph."""
        pages = [page for reader in self._readers for page in visit.pages[reader.name][:1]]
        if self._details and self._details.attributes:
            pages.append(await self._details.read(visit))
        attributes = united(self._attribute_names, (page.attributes for page in pages))
        return replace(answer, attributes=attributes)

    def _warn(self, caveat: str) -> None:
        if (caveat := self._secrets.redact(caveat)) not in self.caveats and len(self.caveats) < 20:
            self.caveats.append(caveat)
            self._session.note(caveat)

    def _needs_details(self, halves: list[Answer]) -> bool:
        if all(map(is_empty, halves)):
            return True
        return (
            self.direction != "mutual"
            and any(half.readable for half in halves)
            and any(
                half.status in ("cut_off", "sampled", "private") and half.reported_degree is None
                for half in halves
            )
        )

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

    def _choose_lists(self, expression: str | None) -> dict[Side, ListEndpoint]:
        profile = self._profile
        incoming = None if self.directed else profile.in_
        named: dict[Side, ListEndpoint | None]
        named = {"neighbors": profile.neighbors, "out": profile.out, "in": incoming}
        lists = {key: endpoint for key, endpoint in named.items() if endpoint}
        if expression is None:
            return lists
        try:
            changes: dict[str, Any] = dict.fromkeys(("id", "label", "degree", "out_degree"))
            changes |= {"items": paths.check(expression), "attributes": {}}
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


def _falls_short(answer: Answer) -> bool:
    return answer.status == "complete" and len(set(answer.neighbors)) < (
        answer.reported_degree or 0
    )
