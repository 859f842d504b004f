"""Turning values into text that a terminal, a spreadsheet or a parser takes as it is."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+")


def printable(text: str) -> str:
    """Spell out control and direction characters, so that they cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in {"Cc", "Cf", "Cs", "Zl", "Zp"} else char
        for char in text
    )


def counted(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun, such as "1 edge" or "2,000 edges"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def spreadsheet_cell(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running an id as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def strict_json(value: Any) -> str:
    """JSON within the standard: ∞ becomes "inf" and NaN becomes null."""
    return json.dumps(_strict(value), allow_nan=False)


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def encodable(text: str) -> str:
    """JSON can carry half of a surrogate pair, which no file or database can hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
