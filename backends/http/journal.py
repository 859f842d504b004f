"""The pages of a node that have been paid for, so that none is asked for again."""

import json
import math
from collections import OrderedDict, defaultdict
from collections.abc import Awaitable, Callable

from backends.http.pages import Page
from backends.secrets import Secrets
from crawler.oracle import Session

JOURNALS_IN_MEMORY = 64


class Journal:
    """A node's pages by list. Each is saved before the next request, so the last need not be."""

    def __init__(self, session: Session, node: str, secrets: Secrets) -> None:
        self.node = node
        self.lists: defaultdict[str, list[Page]] = defaultdict(list)
        self.heard: defaultdict[str, float] = defaultdict(lambda: -math.inf)
        """When each list's last page came. An earlier attempt's cursor is of unknown age."""
        self._unsaved: list[Page] = []
        self._session, self._secrets = session, secrets
        for saved in session.saved_pages(node):
            self._place(Page(**saved))

    def add(self, page: Page) -> None:
        """Keep a page, in place of any that its list had from that number on."""
        self._place(page)
        self._unsaved.append(page)

    def save(self) -> None:
        """Save the new pages, up to the first one that would put a secret in the database."""
        while self._unsaved and not self._secrets.appear_in(json.dumps(self._unsaved[0].next)):
            self._session.save_page(self.node, vars(self._unsaved.pop(0)))

    def is_saved(self) -> bool:
        """Whether the session could give it back. One without a database keeps nothing."""
        return not self._unsaved and bool(self._session.saved_pages(self.node))

    def _place(self, page: Page) -> None:
        pages = self.lists[page.of]
        number = len(pages) if page.number is None else page.number
        if number <= len(pages):
            pages[number:] = [page]


class Journals:
    """The journals of sampled nodes, whose further pages may be wanted at any time."""

    def __init__(self, session: Session, secrets: Secrets) -> None:
        self._session, self._secrets = session, secrets
        self._recent: OrderedDict[str, Journal] = OrderedDict()
        self._only_here: dict[str, Journal] = {}

    def of(self, node: str) -> Journal:
        """A node's journal, which may be empty."""
        kept = self._recent.get(node) or self._only_here.get(node)
        return kept or Journal(self._session, node, self._secrets)

    def keep(self, journal: Journal) -> None:
        """Save a journal, and hold it for as long as nothing else does."""
        journal.save()
        self._recent[journal.node] = journal
        self._recent.move_to_end(journal.node)
        if len(self._recent) > JOURNALS_IN_MEMORY:
            node, oldest = self._recent.popitem(last=False)
            if not oldest.is_saved():
                self._only_here[node] = oldest


class Visit:
    """One reading of a node. It costs the pages that it uses, wherever they come from."""

    def __init__(
        self, journal: Journal, permit: Callable[[int], Awaitable[None]] | None = None
    ) -> None:
        self.node = journal.node
        self.journal = journal
        self.pages: defaultdict[str, list[Page]] = defaultdict(list)
        self.restarted: set[str] = set()
        self._permit = permit
        self._permitted = 1

    @property
    def requests(self) -> int:
        """The cost so far."""
        return sum(1 + page.checks for pages in self.pages.values() for page in pages)

    async def turn(self, name: str, ask: Callable[[], Awaitable[Page]]) -> None:
        """Take a list's next page: from the journal, or else by asking once that is permitted."""
        pages, known = self.pages[name], self.journal.lists[name]
        if len(pages) < len(known):
            pages.append(known[len(pages)])
            return
        self.journal.save()
        if self._permit and (request := self.requests + 1) > self._permitted:
            await self._permit(request)
            self._permitted = request
        page = await ask()
        page.number = len(pages)
        self.journal.add(page)
        pages.append(page)

    def restart(self, name: str) -> None:
        """Start a list afresh, as when its cursor has expired."""
        self.restarted.add(name)
        self.pages[name].clear()
        self.journal.lists[name].clear()

    def not_found(self, name: str) -> bool:
        """Whether the node is missing only by a 404 for the list of this name."""
        return any(page.not_found and page.status == "missing" for page in self.pages[name])
