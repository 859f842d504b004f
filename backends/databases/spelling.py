"""Ids that look alike: one text in two Unicode forms, or texts that differ only in case."""

import unicodedata
from collections.abc import Iterable
from functools import cache


def composed(node: str) -> str:
    """NFC for text in NFD. Any other text stays, as it could not be found again from its NFC."""
    is_decomposed = unicodedata.is_normalized("NFD", node)
    return unicodedata.normalize("NFC", node) if is_decomposed else node


def unicode_forms(node: str) -> list[str]:
    """The spellings under which a database may hold this one id, the composed one first."""
    node = composed(node)
    if not unicodedata.is_normalized("NFC", node):
        return [node]
    return list(dict.fromkeys([node, unicodedata.normalize("NFD", node)]))


@cache
def combining_marks() -> str:
    """An id in NFD has another form only if it holds one of these characters."""
    # Later planes hold nothing that NFC composes.
    letters = (c for c in map(chr, range(0x20000)) if unicodedata.is_normalized("NFC", c))
    return "".join(sorted({mark for c in letters for mark in unicodedata.normalize("NFD", c)[1:]}))


def loosely(node: str) -> str:
    """What is left for a collation that ignores case, accents and trailing spaces."""
    letters = unicodedata.normalize("NFD", node.casefold().rstrip(" "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class Lookalikes:
    """Finds the first two ids that such a collation would take for one."""

    def __init__(self) -> None:
        self.pair: tuple[str, str] | None = None
        self._seen: dict[str, str] = {}

    def add(self, nodes: Iterable[str]) -> None:
        """Compare these ids with each other and with all before them."""
        for node in nodes:
            if self.pair is None and not node.isdecimal():
                earlier = self._seen.setdefault(loosely(node), node)
                if composed(earlier) != composed(node):
                    self.pair = min(earlier, node), max(earlier, node)
