"""What a source says of its nodes, as one column of values for each attribute."""

import re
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
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_NAMES = ("label", "name")
_LAYOUTS = {"xy": ("x", "y", "z", "vx", "vy", "fx", "fy", "index"), "rgb": ("r", "g", "b")}


class NodeData:
    """The attributes that a reader has met, by name and then by id."""

    def __init__(self) -> None:
        self.values: dict[str, dict[str, Any]] = {}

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
    if len(text) > 100 or not _NUMBER.fullmatch(text):
        return None
    whole = text.lstrip("+-").isdecimal()
    return plain_value(int(text) if whole and abs(int(text)) < 2**63 else float(text))


def _numbers(texts: set[str], decimal_comma: bool) -> dict[str, Value | None] | None:
    """Commas count as decimal marks, or as marks of thousands, where only one reading fits."""
    with_comma = [text for text in texts if "," in text]
    spellings: list[dict[int, str]] = [{}] if not with_comma else []
    if with_comma and all(map(_GROUPED.fullmatch, with_comma)):
        spellings.append({ord(","): ""})
    if with_comma and decimal_comma and not any("." in text for text in texts):
        spellings.append({ord(","): "."})
    readings = []
    for spelling in spellings:
        if all(_NUMBER.fullmatch(text.translate(spelling)) for text in texts):
            readings.append({text: number(text.translate(spelling)) for text in texts})
    return readings[0] if len(readings) == 1 else None
