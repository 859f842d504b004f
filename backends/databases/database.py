"""Putting questions to a reader: through the limiter, in batches, and in either Unicode form."""

from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import ParamSpec, TypeVar

from backends.databases.profiles import Profile
from backends.databases.reader import Degrees, Reader
from backends.databases.spelling import composed, unicode_forms
from backends.politeness import Politeness, TryAgain
from backends.secrets import Secrets
from crawler.errors import HomewalkError

Reply = TypeVar("Reply")
Arguments = ParamSpec("Arguments")

_LONGEST_MESSAGE = 500


class Database:
    """What lists, pages and attributes all need of a reader."""

    def __init__(
        self, reader: Reader, profile: Profile, politeness: Politeness, secrets: Secrets
    ) -> None:
        self.reader = reader
        self.profile = profile
        self.usual_forms: dict[str, str] = {}
        self._politeness = politeness
        self._secrets = secrets

    async def ask(
        self,
        question: Callable[Arguments, Awaitable[Reply]],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Reply:
        """Put a question through the limiter. No failure leaves here with a secret in it."""

        async def attempt() -> Reply:
            try:
                return await question(*arguments, **named)
            except TryAgain as failure:
                raise replace(failure, reason=self._safe(failure.reason)) from None
            except HomewalkError as error:
                raise type(error)(f"{self._politeness.name}: {self._safe(str(error))}") from None

        if self.reader.retries_itself:
            return await question(*arguments, **named)
        return await self._politeness.run(attempt)

    def batches(self, nodes: Iterable[str]) -> Iterator[list[str]]:
        """Those of the nodes that the database can hold, as many at a time as a query takes."""
        held, size = list(filter(self.reader.can_hold, nodes)), self.profile.batch_size
        return (held[start : start + size] for start in range(0, len(held), size))

    def spellings(self, nodes: Sequence[str]) -> list[str]:
        """All the forms in which the database may hold these ids."""
        forms = dict.fromkeys(form for node in nodes for form in unicode_forms(node))
        return list(filter(self.reader.can_hold, forms))

    async def usual_form_of(self, nodes: Iterable[str]) -> dict[str, str]:
        """An id in NFD is read as its NFC if the database has both, and else keeps its form."""
        known = self.usual_forms
        new = {n for n in nodes if not n.isascii() and n not in known and composed(n) != n}
        for batch in self.batches(new):
            found = await self.ask(self.reader.existing, list(map(composed, batch)))
            known.update({n: composed(n) if composed(n) in found else n for n in batch})
        return known

    async def degrees(self, nodes: Iterable[str]) -> dict[str, Degrees]:
        """The server's counts. Of an id that it holds in two forms, they are the larger."""
        degrees = {}
        for batch in self.batches(nodes):
            counts = await self.ask(self.reader.degrees, self.spellings(batch))
            for node in batch:
                degrees[node] = max(counts.get(form, Degrees()) for form in unicode_forms(node))
        return degrees

    def _safe(self, message: str) -> str:
        return " ".join(self._secrets.redact(message).split())[:_LONGEST_MESSAGE]
