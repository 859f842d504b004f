"""The questions that every database answers, each in its own language."""

import difflib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

from crawler.errors import InputError

DOUBLE_BITS = 53
"""From 2 to this power on, a double may be a rounded integer."""

_MOST_CHOICES = 20
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,38}")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


Link = tuple[str, str, int, int]
"""A node, a neighbour, and how many arcs lead to that neighbour and come from it."""
Fact = tuple[str, int, object]
"""A node, an attribute's place in the profile, and a value that the node has for it."""


class Degrees(NamedTuple):
    """How many distinct other nodes a node lists, links to, and is linked from."""

    listed: int = 0
    outs: int = 0
    ins: int = 0


class Links(NamedTuple):
    """Distinct links."""

    rows: Sequence[Link]
    whole: bool
    """False where rows may have been left out, by our limit or by the server's."""


class Reader(ABC):
    """Asks one database. The server applies the direction.

    A failure is a `TryAgain` where it may pass, an `InputError` where the profile is wrong, and
    a `SourceError` otherwise. Replies may name nodes that were not asked for, since some
    servers take `007` for 7.
    """

    address: object
    """Which database this is, as JSON with no secret in it."""
    advice: str | None = None
    """What would make it faster, as found on connecting."""
    retries_itself = False
    """True where requests already go through the limiter."""

    async def prepare(self, note: Callable[[str], None]) -> None:  # noqa: B027
        """Work on this machine before connecting, for which there is no time limit."""

    @abstractmethod
    async def connect(self) -> None:
        """Connect, and check that the profile fits the database. Repeated after a `TryAgain`."""

    @abstractmethod
    async def close(self) -> None:
        """Disconnect, if connected."""

    def can_hold(self, node: str) -> bool:
        """Whether such an id can be in the database. Any other is missing, and is never sent."""
        return not _UNSTORABLE.search(node)

    @abstractmethod
    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        """At most `limit` links of these nodes, self-loops included."""

    @abstractmethod
    async def page(self, node: str, offset: int, limit: int, marks: str = "") -> Sequence[Link]:
        """Links of just this id to others, in a fixed order. Fewer than `limit` are the last.

        With `marks`, neighbours whose id has none of these characters may be left out.
        """

    @abstractmethod
    async def degrees(self, nodes: Sequence[str]) -> dict[str, Degrees]:
        """The counts of the nodes that have an arc to or from another."""

    @abstractmethod
    async def attributes(self, nodes: Sequence[str]) -> Sequence[Fact]:
        """The values of the profile's attributes, in Python's types."""

    @abstractmethod
    async def existing(self, nodes: Sequence[str]) -> set[str]:
        """Those of the nodes that the database knows."""


def as_integer(node: str, bits: int = 64) -> int | None:
    """The signed integer that is written exactly so: 7 for `7`, and none for `007`."""
    bound = 1 << (bits - 1)
    if _WHOLE_NUMBER.fullmatch(node) and -bound <= (number := int(node)) < bound:
        return number
    return None


def in_both_forms(nodes: Sequence[str]) -> list[str | int]:
    """Ids as text and as integers, to meet an index on either without casting the column."""
    return [*nodes, *(number for node in nodes if (number := as_integer(node)) is not None)]


def unknown_name(key: str, name: str, present: Sequence[str]) -> InputError:
    """The error for a key that names something the database lacks."""
    nearest = difflib.get_close_matches(name, present, n=_MOST_CHOICES, cutoff=0)
    choices = ", ".join(sorted(nearest)) or "(there are none)"
    choices += ", …" * (len(present) > _MOST_CHOICES)
    return InputError(f"there is no {name!r} in the database; set '{key}' to one of: {choices}")
