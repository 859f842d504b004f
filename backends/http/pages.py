"""What one reply says about a list."""

from dataclasses import dataclass, field, replace
from typing import Any

from backends.http import paths
from backends.http.messages import Reply
from backends.http.profile import ListEndpoint
from backends.http.signs import as_count
from crawler.answer import NodeStatus, node_id
from crawler.attributes import Attributes
from crawler.errors import SourceError

_EXCUSES = {"error", "message", "missing", "invalid", "deleted", "private", "protected", "hidden"}


class Misfit(Exception):
    """The reply is not of the shape that the endpoint describes."""


@dataclass
class Page:
    """One reply's part of a list. Saved pages are part of the database format."""

    of: str
    """The list's name: neighbors, out or in. A node's details are kept as a list of one page."""
    ids: list[str] = field(default_factory=list)
    degrees: list[int | None] | None = None
    rows: int = 0
    """The items served, those without an id included."""
    count: int | None = None
    label: str | None = None
    status: NodeStatus = "complete"
    renamed_to: str | None = None
    next: Any = None
    """The link, cursor, continuation or number of the next page; None on the last."""
    not_found: bool = False
    """The list was a 404, which some services send for an empty one."""
    number: int | None = None
    """Its place in the list, from 0. The first release saved none, and only ever appended."""
    size: int | None = None
    """On a first page: the rows of a full one, if the profile, reply or request says."""
    attributes: Attributes | None = None
    neighbor_attributes: list[Attributes | None] | None = None
    counts: list[int | None] | None = None
    """In details: the lengths of the node's lists."""
    checks: int = 0
    """The further requests that it took to believe a reply that had no entries."""
    last: int | None = None
    """On a first page: the number or offset in its link to the last."""


def items_of(endpoint: ListEndpoint, reply: Reply, node: str) -> list[Any]:
    """The reply's items. An expression that finds nothing is not taken for an empty list."""
    data = reply.data
    items = paths.search(endpoint.items, data)
    if isinstance(items, list) and items:
        return items
    if reply.columns and not data:
        # A header without rows is an empty list only if a row under it would be understood.
        row = dict.fromkeys(reply.columns, "0")
        with_ids(endpoint, items_of(endpoint, replace(reply, data=[row]), node))
    if reply.format == "xml" and endpoint.items != "@":
        if items:
            return [items]  # One element, where there might have been several.
        absent = paths.absent_key(endpoint.items, data)
        names_root = not paths.keys_in(endpoint.items).isdisjoint(data)
        if items is None and names_root and (absent is None or _is_childless(absent[1])):
            return []
    if endpoint.items == "@" and items != []:
        raise Misfit("the reply is not an array of ids")
    if absent := paths.absent_key(endpoint.items, data):
        key, parent = absent
        if items is None and _is_record_without_list(parent, node):
            return []
        raise Misfit(f"{endpoint.items!r} does not fit the reply, which has no key {key!r} there")
    if items != []:
        raise Misfit(f"{endpoint.items!r} finds {paths.outline(items, 1)}, not an array")
    return []


def _is_childless(element: Any) -> bool:
    """XML has no empty array: the element that would hold the items just has none."""
    return isinstance(element, dict) and not any(
        isinstance(value, list | dict) or key.lower() in _EXCUSES or key == "text"
        for key, value in element.items()
    )


def _is_record_without_list(record: Any, node: str) -> bool:
    """Many services leave out an empty list, from a record that is plainly this node's."""
    return (
        isinstance(record, dict)
        and any(type(value) in (str, int) and str(value) == node for value in record.values())
        and not any(isinstance(value, list | dict) and value for value in record.values())
        and all(record.get(key) in (None, False) for key in _EXCUSES)
    )


def with_ids(endpoint: ListEndpoint, items: list[Any]) -> tuple[list[str], list[Any]]:
    """The ids, and the items that have one. A null id marks an item that is no node."""
    found = items if endpoint.id is None else [paths.search(endpoint.id, item) for item in items]
    types = set(map(type, found))
    if types <= {str, int}:
        return list(map(str, found)) if int in types else found, items
    if None in found:
        if endpoint.id and all(paths.absent_key(endpoint.id, item) for item in items):
            raise Misfit(f"id = {endpoint.id!r} does not fit the items")
        items = [item for item, value in zip(items, found, strict=True) if value is not None]
        found = [value for value in found if value is not None]
    try:
        return [node_id(value) for value in found], items
    except SourceError:
        odd = next(value for value in found if type(value) not in (str, int))
        if isinstance(odd, float) and odd.is_integer():
            raise
        raise Misfit(f"an id must be text or a whole number, not {paths.outline(odd, 1)}") from None


def count_in(reply: Reply, endpoint: ListEndpoint) -> int | None:
    """The length that the service reports for the whole list, where the profile says so."""
    if endpoint.count:
        return as_count(paths.search(endpoint.count, reply.data))
    if (header := reply.headers.get(endpoint.count_header or "X-Total-Count")) is None:
        return None
    return as_count(header.rpartition("/")[2])  # Content-Range has it as in 0-24/3573.
