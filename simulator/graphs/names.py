"""Suggesting names that are near a mistyped one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

_SEARCHED = 2_000_000
_COMPARED = 50_000
"""difflib takes some 20 µs a name, so of more only those with a part in common are tried."""


def nearest_names(name: str, names: Iterable[str], most: int = 3) -> list[str]:
    """Names that differ only in case or accents, else those that contain it or are spelt alike.

    >>> nearest_names("zoe", ["Bo", "Zoë", "Zoey"])
    ['Zoë']
    >>> nearest_names("Valjan", ["Javert", "Valjean"])
    ['Valjean']
    """
    wanted = _folded(name)[:200]
    known = {_folded(other): other for other in islice(names, _SEARCHED)}
    if wanted in known:
        return [known[wanted]]
    whole_word = re.compile(rf"\b{re.escape(wanted)}\b")
    longer = sorted((k for k in known if wanted and wanted in k and whole_word.search(k)), key=len)
    candidates = list(known)
    if len(candidates) > _COMPARED:
        half = len(wanted) // 2
        parts = (k for k in candidates if wanted[:half] in k or wanted[half:] in k)
        candidates = list(islice(parts, _COMPARED))
    alike = difflib.get_close_matches(wanted, candidates, most)
    return [known[key] for key in dict.fromkeys(longer + alike)][:most]


def _folded(name: str) -> str:
    if name.isascii():
        return name.lower().strip()
    letters = unicodedata.normalize("NFKD", name.casefold().strip())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
