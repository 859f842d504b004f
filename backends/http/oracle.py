"""A web API as a neighbour oracle."""

import math
import unicodedata
from collections.abc import Awaitable
from dataclasses import replace
from functools import partial
from typing import Any

from backends.http import paths
from backends.http.client import HttpClient
from backends.http.details import DetailsReader
from backends.http.doubt import Health
from backends.http.formats import Decoding
from backends.http.identity import identity_of
from backends.http.journal import Journals, Visit
from backends.http.lists import ListReader
from backends.http.names import Names
from backends.http.nodes import NodeReader
from backends.http.profile import Endpoint, ListEndpoint, Profile
from backends.http.sampling import ListSampler
from backends.http.template import Template
from backends.http.transport import contact
from backends.politeness import Politeness, is_loopback
from backends.secrets import Secrets
from backends.spelling import Spellings
from backends.validation import checked
from crawler.answer import Answer, Direction, Page, PageKey, Side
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
        details = self._template("details", profile.details) if profile.details else None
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
        if details and profile.details:
            endpoints.append((details, profile.details))
        if self.direction == "both":
            self.paged_sides = tuple(lists)
        self._nodes = self._node_reader(details)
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
        page = await self._nodes.samplers[key.side].page(visit, key.number)
        self._journals.keep(visit.journal)
        return await self._spellings.respelled_page(page)

    async def _answer(self, node: str, *, sampled: bool) -> Answer:
        def ask(spelling: str) -> Awaitable[Answer]:
            # Pages are asked for by the walker's id, so no other spelling can be sampled.
            return self._fetch(spelling, sampled=sampled and spelling == node, payer=node)

        return await self._spellings.neighbors(node, ask)

    async def _fetch(self, node: str, *, sampled: bool, payer: str | None = None) -> Answer:
        """A node's answer, whose requests wait for the budget if some node pays for them."""
        if not node and not all(reader.template.accepts(node) for reader in self._readers):
            return Answer(status="missing")
        permit = None if payer is None else partial(self._session.permit, payer)
        visit = Visit(self._journals.of(node), permit)
        answer = await self._nodes.read(visit, sampled=sampled)
        label = self.names.labels.get(node)
        if answer.status == "sampled":
            self._journals.keep(visit.journal)
        elif label:
            del self.names.labels[node]
        if (label and not answer.label) or visit.requests > 1:
            return replace(answer, label=answer.label or label, requests=visit.requests)
        return answer

    def _warn(self, caveat: str) -> None:
        if (caveat := self._secrets.redact(caveat)) not in self.caveats and len(self.caveats) < 20:
            self.caveats.append(caveat)
            self._session.note(caveat)

    def _node_reader(self, template: Template | None) -> NodeReader:
        profile, readers, details = self._profile, self._readers, None
        if template and profile.details:
            witnesses = readers[0].witnesses
            details = DetailsReader(
                profile.details, template, self.client, self.names, self._health, witnesses
            )
        samplers = {}
        for place, side in enumerate(self.paged_sides):
            length = partial(details.length, place) if details else None
            samplers[side] = ListSampler(
                readers[place], profile.limits.max_results, length, self._warn
            )
        return NodeReader(
            readers, samplers, details, self.direction, empty_is_private=profile.empty_is_private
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
