"""What a source says of its nodes, as one column of values for each attribute."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from crawler.attributes import Value, plain_value
from crawler.text import encodable
from simulator.graphs.graph import Column, Graph
from simulator.graphs.readers.missing import MISSING

_BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "\\n"}
_BOOLEANS = {"true": True, "false": False}
# A leading zero marks a code, such as 007.
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_ENDLESS = re.compile(r"(?i)[-+]?inf(?:inity)?|#[A-Z/0]{3,5}[!?]")
_MARKS = ((",", "."), (" ", "."), ("'", "."), (".", ","), (" ", ","))
"""The ways to mark thousands and decimals."""
_NAMES = ("label", "name")
_LAYOUTS = {"xy": ("x", "y", "z", "vx", "vy", "fx", "fy", "index"), "rgb": ("r", "g", "b")}


class NodeData:
    """The attributes that a reader has met, by name and then by id."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, Any]] = {}

    def add_texts(self, name: str, texts: Mapping[str, str], declared: str = "") -> None:
        """Keep an attribute that a file has as text, in the type that it declares or seems."""
        cells, kind = list(texts.values()), declared.lower()
        values: Sequence[Value | None]
        if kind == "boolean":
            values = [(_BOOLEANS | {"1": True, "0": False}).get(cell.lower()) for cell in cells]
        else:
            values = [cell or None for cell in cells] if kind == "string" else typed(cells)
        if "list" not in kind and "vector" not in kind:
            self.values.setdefault(name, {}).update(zip(texts, values, strict=True))

    def add(self, node: str, data: Mapping[Any, Any]) -> None:
        """Keep a node's single values. Lists and records, such as a position, have no mean."""
        for name, value in data.items():
            is_single = not isinstance(value, Collection) or isinstance(value, str)
            if is_single:
                self.values.setdefault(encodable(str(name)), {})[node] = plain_value(value)

    def drop_layout(self) -> None:
        """Leave out the coordinates and colours that a drawing program has saved."""
        for signs, names in _LAYOUTS.items():
            if all(sign in self.values for sign in signs):
                self.values = {k: v for k, v in self.values.items() if k not in names}

    def columns(self, graph: Graph) -> dict[str, Column]:
        """Each attribute's values by index. Labels are none, unless they sort nodes into kinds."""
        kept = {
            name: values
            for name, values in self.values.items()
            if not (name.lower() in _NAMES and _are_names(values.values()))
        }
        ids = list(map(graph.id_of, range(graph.nodes))) if kept else []
        return {name: list(map(values.get, ids)) for name, values in kept.items()}


def _are_names(values: Collection[Any]) -> bool:
    return 2 * len(set(values)) > len(values)


def typed(cells: Sequence[str], *, decimal_comma: bool = False) -> list[Value | None]:
    """A column of text as booleans or as numbers if all of it is such, with None where missing.

    >>> typed(["1", "2.5", "NA"]), typed(["TRUE", "false", ""]), typed(["007", "8"])
    ([1, 2.5, None], [True, False, None], ['007', '8'])
    """
    texts = {cell for cell in set(cells) if cell.lower() not in _BLANKS}
    # Signs such as "-" stand for a missing number, but may well be a category.
    facts = {text for text in texts if text not in MISSING and not _ENDLESS.fullmatch(text)}
    value_of: Mapping[str, Value | None]
    if facts and all(text.lower() in _BOOLEANS for text in facts):
        value_of = {text: _BOOLEANS[text.lower()] for text in facts}
    else:
        value_of = _numbers(facts, decimal_comma) or {text: text for text in texts}
    return list(map(value_of.get, cells))


def number(text: str) -> Value | None:
    """The number that a text spells with a decimal point, if any."""
    if not _NUMBER.fullmatch(text):
        return None
    is_whole = text.lstrip("+-").isdecimal() and abs(float(text)) < 2**63
    return plain_value(int(text) if is_whole else float(text))


def _numbers(texts: set[str], decimal_comma: bool) -> dict[str, Value | None] | None:
    """The numbers in their plain spelling, or else in the only reading that fits all of them."""
    plain = {text: unicodedata.normalize("NFKC", text).replace("−", "-") for text in texts}
    if all(map(_NUMBER.fullmatch, plain.values())):
        return {text: number(spelt) for text, spelt in plain.items()}
    readings = []
    for group, point in _MARKS:
        form = re.compile(rf"[-+]?(0|[1-9]\d*|[1-9]\d?\d?([{group}]\d{{3}})+)([{point}]\d+)?")
        if (decimal_comma or point == ".") and all(map(form.fullmatch, plain.values())):
            marks = {ord(group): "", ord(point): "."}
            readings.append({text: number(spelt.translate(marks)) for text, spelt in plain.items()})
    return readings[0] if readings and all(other == readings[0] for other in readings) else None
