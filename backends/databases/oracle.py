"""The rules that all databases share: batches, hubs, missing nodes and free degrees."""

from collections.abc import Sequence
from dataclasses import replace

from backends.databases.attributes import NodeAttributes
from backends.databases.database import Database
from backends.databases.hubs import Hubs
from backends.databases.lists import Arcs, answer_of, arcs_by_node
from backends.databases.profiles import Profile, SparqlProfile
from backends.databases.reader import Degrees, Reader
from backends.databases.spelling import Lookalikes, composed, loosely, unicode_forms
from backends.politeness import Politeness
from backends.secrets import Secrets
from crawler.answer import Answer, Page, PageKey
from crawler.errors import InputError, SourceError
from crawler.oracle import Oracle, Session


class DatabaseOracle(Oracle):
    """Finds the lists of a batch with one query, unless it holds a hub or a node without links."""

    def __init__(
        self,
        reader: Reader,
        profile: Profile,
        politeness: Politeness,
        secrets: Secrets,
        identity: str,
    ) -> None:
        self.name = politeness.name
        self.identity = identity
        self.directed = profile.direction == "out"
        self.batch_size = profile.batch_size
        self.politeness = politeness
        self._reader = reader
        self._profile = profile
        self.paged_sides = () if self.directed else ("neighbors",)
        self._database = Database(reader, profile, politeness, secrets)
        self._ask, self._spellings = self._database.ask, self._database.spellings
        self._hubs = Hubs(self._database)
        self._attributes = NodeAttributes(self._database)
        self._degrees: dict[str, int] = {}
        self._lookalikes = Lookalikes()
        self._witness: str | None = None
        """A node that had links a moment ago, and few of them."""

    @property
    def caveats(self) -> Sequence[str]:  # type: ignore[override]
        caveats = []
        # IRIs that differ in case are two things by definition.
        if (pair := self._lookalikes.pair) and not isinstance(self._profile, SparqlProfile):
            advice = "give them one spelling in a view or a 'query'"
            if pair[0].lower() == pair[1].lower() and not (
                self._profile.query or self._profile.fold_case
            ):
                advice = "set 'fold_case'"
            caveats.append(
                f"Ids that differ only in case, accents or padding, such as {pair[0]!r} and "
                f"{pair[1]!r}, count as two nodes. If they are one, {advice}."
            )
        merged = [usual for form, usual in self._database.usual_forms.items() if form != usual]
        if merged and (self._profile.direction == "mutual" or self._profile.free_degrees):
            caveats.append(
                f"Ids such as {min(merged)!r} are stored in two Unicode forms, which the server "
                "takes for two nodes when it finds mutual links and counts degrees."
            )
        return caveats + self._attributes.caveats

    async def open(self, session: Session) -> None:
        self.politeness.session = session
        await self._reader.prepare(session.note)
        await self._ask(self._reader.connect)
        if self._reader.advice:
            session.note(self._reader.advice)

    async def close(self) -> None:
        await self._reader.close()

    async def resolve(self, name: str) -> str:
        """The database's own spelling, which is the one that its lists use."""
        forms = self._spellings([name.lower() if self._profile.fold_case else name])
        if name.isdecimal() or not forms:
            return name
        found = await self._ask(self._reader.existing, forms)
        if exact := [form for form in forms if form in found]:
            return exact[0]
        # The server's collation may have taken other spellings for this one.
        alike = sorted(other for other in found if loosely(other) == loosely(name))
        if len(alike) > 1:
            raise InputError(
                f"home {name!r} could be {' or '.join(map(repr, alike[:5]))}. Name one of them, "
                "or set 'fold_case' if ids that differ in case are one node"
            )
        return alike[0] if alike else name

    async def neighbors(self, node: str) -> Answer:
        return (await self.neighbors_of_many([node]))[0]

    async def neighbors_of_many(self, nodes: Sequence[str]) -> Sequence[Answer]:
        answers = await self._described(await self._answers(nodes))
        return [answers.get(node, Answer(status="missing")) for node in nodes]

    async def first_pages(self, node: str) -> Answer:
        if (answer := (await self._answers([node])).get(node)) is None:
            return Answer(status="missing")
        if answer.status == "cut_off":
            hub, arcs, _ = await self._hubs.read(node, 0)
            if not arcs and not await self._existing([node]):
                return Answer(status="missing")
            first = answer_of(node, arcs, self._profile, hub)
            answer = replace(first, self_loops=answer.self_loops)
        answer = (await self._described({node: answer}))[node]
        if answer.status != "cut_off":
            return answer
        page = self._page_of(answer, answer.degree, is_last=False)
        return replace(answer, status="sampled", first_pages={"neighbors": page})

    async def page(self, key: PageKey) -> Page:
        if not self._reader.can_hold(key.node):
            return Page(status="missing")
        hub, arcs, is_last = await self._hubs.read(key.node, key.number)
        if not arcs and not await self._existing([key.node]):
            return Page(status="missing")
        part = answer_of(key.node, arcs, self._profile, hub)
        answers = await self._with_neighbors({key.node: part})
        return self._page_of(answers[key.node], hub.listed, is_last=is_last)

    async def _answers(self, nodes: Sequence[str]) -> dict[str, Answer]:
        """The lists of those nodes that the database knows."""
        asked = [node for node in dict.fromkeys(nodes) if self._reader.can_hold(node)]
        arcs, unfinished = await self._arcs(asked) if asked else ({}, [])
        # Mutual links do not show how many others there are.
        is_mutual = self._profile.direction == "mutual"
        counts = await self._database.degrees(asked if is_mutual else unfinished)
        answers = {
            node: answer_of(node, arcs.get(node, {}), self._profile, counts.get(node))
            for node in asked
        }
        if linked := [node for node, answer in answers.items() if answer.neighbors]:
            self._witness = min(linked, key=lambda node: answers[node].degree)
        if unlinked := [n for n in asked if n not in arcs and not any(counts.get(n, Degrees()))]:
            for node in set(unlinked) - await self._existing(unlinked):
                del answers[node]
        return answers

    async def _arcs(self, nodes: Sequence[str]) -> tuple[dict[str, Arcs], list[str]]:
        """The arcs of those nodes that have any, and the nodes that may have more."""
        # Room for a full list and a self-loop, and one row more to show that it goes on.
        limit = self._profile.max_neighbors + 2
        links = await self._ask(self._reader.links, self._spellings(nodes), limit)
        if not links.whole and len(nodes) > 1:
            singles = [await self._arcs([node]) for node in nodes]
            arcs = {node: own for found, _ in singles for node, own in found.items()}
            return arcs, [node for _, unfinished in singles for node in unfinished]
        self._lookalikes.add(sorted({row[0] for row in links.rows}))
        usual = await self._database.usual_form_of(end for row in links.rows for end in row[:2])
        found = arcs_by_node(links.rows, usual)
        arcs = {node: found[composed(node)] for node in nodes if composed(node) in found}
        return arcs, [] if links.whole else list(nodes)

    async def _existing(self, nodes: Sequence[str]) -> set[str]:
        """A database that is being reloaded knows no node, so a known one is asked for too."""
        witness = self._witness or self.politeness.session.home
        asked = list(nodes) if witness is None else [*nodes, witness]
        found = await self._ask(self._reader.existing, self._spellings(asked))
        self._lookalikes.add(sorted(found))
        known = {node for node in asked if not found.isdisjoint(unicode_forms(node))}
        if witness is not None and not known:
            raise SourceError(
                f"{self.name} no longer has the node {witness!r}, so it may have been emptied"
            )
        if self._profile.query and self.directed:
            # Such a query cannot tell an unknown node from a dead end, and dead ends are common.
            return set(nodes)
        return known.intersection(nodes)

    async def _described(self, answers: dict[str, Answer]) -> dict[str, Answer]:
        """With all that the profile asks for beside the lists."""
        answers = await self._with_neighbors(answers)
        if not self._profile.attributes:
            return answers
        of = await self._attributes.of(answers)
        return {node: replace(answer, attributes=of[node]) for node, answer in answers.items()}

    async def _with_neighbors(self, answers: dict[str, Answer]) -> dict[str, Answer]:
        """Counting a hub is slow and many lists name it, so each count is remembered."""
        if not self._profile.free_degrees:
            return answers
        known = self._degrees
        listed = {other for answer in answers.values() for other in answer.neighbors}
        counts = await self._database.degrees(node for node in listed if node not in known)
        known.update({node: count.listed for node, count in counts.items()})
        of = await self._attributes.of([*listed, *answers]) if self._profile.attributes else None
        return {
            node: replace(
                answer,
                degrees=[known.get(other) for other in answer.neighbors],
                neighbor_attributes=[of[other] for other in answer.neighbors] if of else None,
            )
            for node, answer in answers.items()
        }

    def _page_of(self, answer: Answer, length: int, *, is_last: bool) -> Page:
        return Page(
            answer.neighbors,
            length,
            is_last=is_last,
            degrees=answer.degrees,
            neighbor_attributes=answer.neighbor_attributes,
            size=self._profile.max_neighbors,
            directions=answer.directions,
        )
