"""A first profile for a URL: guessed from one reply, with each guess tried on the service."""

import asyncio
import json
import re
from dataclasses import dataclass, field
from typing import Any

from backends.http import paths
from backends.http.guesses import Table, find_count, find_ids, find_items, find_label, find_pagings
from backends.http.messages import Reply
from backends.http.oracle import HttpOracle
from backends.http.profile import Paging
from backends.http.signs import signs_in
from backends.secrets import MASK, mask_url
from crawler.answer import Answer, canonical
from crawler.errors import SourceError
from crawler.settings import SourceOptions

IDS_TRIED = 3
NEIGHBORS_TRIED = 3


@dataclass
class Draft:
    """The table of one list, and what could not be settled."""

    endpoint: Table
    shared: Table
    """The keys at the top of the profile."""
    directed: bool = False
    doubts: list[str] = field(default_factory=list)

    @property
    def table(self) -> Table:
        """The profile, as a TOML reader would give it."""
        return self.shared | {self._heading: self.endpoint}

    @property
    def _heading(self) -> str:
        return "out" if self.directed else "neighbors"

    def to_toml(self) -> str:
        """The profile's text. A secret in the URL becomes a variable of the environment."""
        url = re.sub(
            r"(?<=[?&;])([^=&;?]+)=\*\*\*",
            lambda pair: "{}=${{{}}}".format(pair[1], re.sub(r"\W", "_", pair[1]).upper()),
            mask_url(self.endpoint["url"]),
        ).replace(MASK, "${API_PASSWORD}")
        lines = [f"# {doubt}" for doubt in self.doubts]
        lines += [f"{key} = {toml_value(value)}" for key, value in self.shared.items()]
        lines.append(f"[{self._heading}]")
        lines += [
            f"{key} = {toml_value(value)}" for key, value in (self.endpoint | {"url": url}).items()
        ]
        return "\n".join(lines) + "\n"


def with_slot(url: str, home: str) -> str:
    """A URL that names home itself, with `{id}` in that place."""
    scheme, mark, rest = url.partition("://")
    if "{id}" in url or not scheme.lower().startswith("http"):
        return url
    place = rf"^(.*[/=]){re.escape(home)}(?=$|[/?&]|\.[a-z]+($|\?))"
    return scheme + mark + re.sub(place, r"\1{id}", rest)


class Drafter:
    """Works out a profile from the first reply about home."""

    def __init__(self, url: str, home: str, reply: Reply, options: SourceOptions) -> None:
        self._url, self._home, self._reply = url, home, reply
        self._options = options
        self._shared = {} if reply.format == "json" else {"format": reply.format}

    async def draft(self) -> Draft | None:
        """None if the reply holds no list."""
        data, given = self._reply.data, self._options.neighbors
        if (place := given or find_items(data)) is None:
            return None
        items = paths.search(place, data)
        items = items if isinstance(items, list) else [items]
        if not (ids := find_ids(items, self._home)):
            return None
        signs = signs_in(self._reply, place)
        reading: Table = {"url": self._url, "items": place, "id": ids[0], "label": None}
        reading |= find_count(self._reply, signs)
        draft = Draft(reading, self._shared, directed=self._options.direction == "out")

        first = await self._try(reading, self._home, pages=1)
        goes_on = first and (
            first.status == "cut_off" or first.degree < (first.reported_degree or 0)
        )
        if first and goes_on and not self._reply.link("next"):
            last_id = f"{place} | [-1]" + (f" | {ids[0]}" if ids[0] else "")
            for paging in find_pagings(self._reply, signs, last_id):
                longer = await self._try(reading | {"paging": paging}, self._home, pages=2)
                if longer and set(longer.neighbors) > set(first.neighbors):
                    # With a full page's size, a short list need not be asked for an empty page.
                    size = {"size": len(items)} if Paging(**paging).ends_empty else {}
                    reading["paging"] = paging | size
                    break
            else:
                draft.doubts.append("The list goes on, but no usual paging worked: add `paging`.")
        elif not goes_on:
            draft.doubts.append("Only one page was seen. To find paging, probe a longer list.")

        reading["id"] = await self._settle_id(draft, ids[:IDS_TRIED])
        reading["label"] = find_label(items, reading["id"])
        draft.endpoint = {k: v for k, v in reading.items() if v and (k, v) != ("items", "@")}
        return draft

    async def _settle_id(self, draft: Draft, places: list[str | None]) -> str | None:
        """The right id is one that the URL takes, and whose lists best lead back to home."""
        scores = []
        for place in places:
            reading = draft.endpoint | {"id": place}
            own = await self._try(reading, self._home, pages=1)
            nodes = own.neighbors[:NEIGHBORS_TRIED] if own else ()
            answers = [await self._try(reading, node, pages=2) for node in nodes]
            served = [answer for answer in answers if answer and answer.readable]
            back = sum(self._home in answer.neighbors for answer in served)
            one_way = any(a.status == "complete" and self._home not in a.neighbors for a in served)
            scores.append(((back, sum(bool(a.neighbors) for a in served), len(served)), one_way))
            if back == len(nodes) > 0:
                break
        best = max(range(len(scores)), key=lambda index: scores[index][0])
        (_, _, answered), one_way = scores[best]
        if not answered:
            draft.doubts.append("No neighbour could be fetched by this id: check `id`.")
        elif one_way and not draft.directed:
            draft.directed = True
            draft.doubts.append(
                "A neighbour does not list home, so links are taken to be directed. Add an [in] "
                "table if in-links can be read."
            )
        return places[best]

    async def _try(self, endpoint: Table, node: str, *, pages: int) -> Answer | None:
        """The answer under a guess. A wrong guess may fail in any way, and is not retried."""
        changes = {"neighbors": None, "direction": None, "max_pages": pages, "max_outage": 0}
        options = self._options.model_copy(update=changes | {"free_degrees": False})
        oracle = HttpOracle(self._shared | {"out": endpoint}, mask_url(self._url), options)
        try:
            await asyncio.sleep(1 / oracle.client.politeness.rate)
            return canonical(node, await oracle.neighbors(node))
        except SourceError:
            return None
        finally:
            await oracle.close()


def toml_value(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key) for key in value)
        pairs = map("{} = {}".format, keys, map(toml_value, value.values()))
        return "{ " + ", ".join(pairs) + " }"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
