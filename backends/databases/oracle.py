"""The rules that all databases share: batches, hubs, missing nodes, degrees and retries."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from backends.databases.profiles import Profile, SparqlProfile
from backends.databases.reader import Reader
from backends.databases.spelling import Lookalikes, composed, loosely, unicode_forms
from backends.politeness import Politeness, TryAgain
from backends.secrets import Secrets
from crawler.answer import Answer, id_order
from crawler.errors import HomewalkError, InputError, SourceError
from crawler.oracle import Oracle, Session

Reply = TypeVar("Reply")

_LONGEST_MESSAGE = 500


class DatabaseOracle(Oracle):
    """Answers a batch with one query, unless it holds a hub or a node without links."""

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
        self._secrets = secrets
        self._degrees: dict[str, int] = {}
        self._usual_forms: dict[str, str] = {}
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
        merged = [usual for form, usual in self._usual_forms.items() if form != usual]
        if merged and (self._profile.direction == "mutual" or self._profile.free_degrees):
            caveats.append(
                f"Ids such as {min(merged)!r} are stored in two Unicode forms, which the server "
                "takes for two nodes when it finds mutual links and counts degrees."
            )
        return caveats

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
        found = await self._ask(lambda: self._reader.existing(forms))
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
        asked = [node for node in dict.fromkeys(nodes) if self._reader.can_hold(node)]
        answers = await self._lists(asked) if asked else {}
        if linked := [node for node, answer in answers.items() if answer.neighbors]:
            self._witness = min(linked, key=lambda node: answers[node].degree)
        if unlinked := [node for node in asked if node not in answers]:
            answers |= dict.fromkeys(await self._existing(unlinked), Answer())
        if self._profile.free_degrees:
            answers = await self._with_degrees(answers)
        return [answers.get(node, Answer(status="missing")) for node in nodes]

    async def _lists(self, nodes: Sequence[str]) -> dict[str, Answer]:
        """The answers of those nodes that have links."""
        cap, forms = self._profile.max_neighbors, self._spellings(nodes)
        # Room for a full list and a self-loop, and one row more to show that it goes on.
        links = await self._ask(lambda: self._reader.links(forms, cap + 2))
        if not links.whole and len(nodes) > 1:
            return {
                node: answer
                for single in nodes
                for node, answer in (await self._lists([single])).items()
            }
        self._lookalikes.add(sorted({node for node, _, _ in links.rows}))
        usual = await self._usual_form_of(end for row in links.rows for end in row[:2])
        copies: dict[str, dict[str, int]] = {}
        for node, neighbor, count in links.rows:
            listed = copies.setdefault(usual.get(node, node), {})
            # One's own query may meet a link from both ends, which is no repeat.
            listed[usual.get(neighbor, neighbor)] = 1 if self._profile.query else count
        by_form = {composed(node): node for node in copies}
        answers = {}
        for node in nodes:
            if (stored := by_form.get(composed(node))) is None:
                continue
            listed = dict(copies[stored])
            self_loops = listed.pop(stored, 0)
            degree = len(listed)
            if not links.whole:
                degree = max(degree, (await self._count([node]))[node])
            kept = sorted(listed, key=id_order)[:cap]
            answer = Answer(
                kept, self_loops=self_loops, repeats=sum(listed[other] - 1 for other in kept)
            )
            if degree > len(kept):
                answer = replace(answer, status="cut_off", reported_degree=degree)
            answers[node] = answer
        return answers

    async def _existing(self, nodes: Sequence[str]) -> set[str]:
        """A database that is being reloaded knows no node, so a known one is asked for too."""
        witness = self._witness or self.politeness.session.home
        asked = list(nodes) if witness is None else [*nodes, witness]
        found = await self._ask(lambda: self._reader.existing(self._spellings(asked)))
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

    async def _usual_form_of(self, nodes: Iterable[str]) -> dict[str, str]:
        """An id in NFD is read as its NFC if the database has both, and else keeps its form."""
        known = self._usual_forms
        new = list({n for n in nodes if not n.isascii() and n not in known and composed(n) != n})
        for start in range(0, len(new), self.batch_size):
            batch = new[start : start + self.batch_size]
            found = await self._ask(partial(self._reader.existing, list(map(composed, batch))))
            known.update({n: composed(n) if composed(n) in found else n for n in batch})
        return known

    def _spellings(self, nodes: Sequence[str]) -> list[str]:
        forms = dict.fromkeys(form for node in nodes for form in unicode_forms(node))
        return list(filter(self._reader.can_hold, forms))

    async def _with_degrees(self, answers: dict[str, Answer]) -> dict[str, Answer]:
        """Counting a hub is slow and many lists name it, so each count is remembered."""
        known = self._degrees
        listed = {other for answer in answers.values() for other in answer.neighbors}
        uncounted = [node for node in listed if node not in known and self._reader.can_hold(node)]
        for start in range(0, len(uncounted), self.batch_size):
            known.update(await self._count(uncounted[start : start + self.batch_size]))
        return {
            node: replace(answer, degrees=[known.get(other) for other in answer.neighbors])
            for node, answer in answers.items()
        }

    async def _count(self, nodes: Sequence[str]) -> dict[str, int]:
        counts = await self._ask(lambda: self._reader.degrees(self._spellings(nodes)))
        return {node: max(counts.get(form, 0) for form in unicode_forms(node)) for node in nodes}

    async def _ask(self, question: Callable[[], Awaitable[Reply]]) -> Reply:
        """Put a question through the limiter. No failure leaves here with a secret in it."""

        async def attempt() -> Reply:
            try:
                return await question()
            except TryAgain as failure:
                raise replace(failure, reason=self._safe(failure.reason)) from None
            except HomewalkError as error:
                raise type(error)(f"{self.name}: {self._safe(str(error))}") from None

        if self._reader.retries_itself:
            return await question()
        return await self.politeness.run(attempt)

    def _safe(self, message: str) -> str:
        return " ".join(self._secrets.redact(message).split())[:_LONGEST_MESSAGE]
