"""Ids and labels as a service spells them."""

import unicodedata
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

from backends.http import paths
from backends.http.profile import NodeEndpoint
from backends.secrets import Secrets
from crawler.answer import node_id

MAX_LABELS = 100_000
MAX_LABEL_LENGTH = 300


class Names:
    """Gives ids one form, and keeps the labels seen in lists until their nodes are fetched."""

    def __init__(self, id_prefix: str, fold_case: bool, secrets: Secrets) -> None:
        self.labels: OrderedDict[str, str] = OrderedDict()
        self._prefix = _folded(id_prefix) if fold_case else id_prefix
        self._fold_case = fold_case
        self._secrets = secrets

    def standard(self, node: str) -> str:
        """An id in the form that requests take."""
        return (_folded(node) if self._fold_case else node).removeprefix(self._prefix)

    def all_standard(self, ids: list[str]) -> list[str]:
        """The same for a list."""
        return list(map(self.standard, ids)) if self._prefix or self._fold_case else ids

    def id_at(self, expression: str | None, data: Any) -> str | None:
        """The id that an expression finds in a reply, if any."""
        value = paths.search(expression, data)
        is_id = type(value) in (str, int) or (type(value) is float and value.is_integer())
        return self.standard(node_id(value)) if is_id else None

    def other_id(self, endpoint: NodeEndpoint, data: Any, node: str) -> str | None:
        """The id that a reply is about, where that is not the one asked for."""
        found = self.id_at(endpoint.node_id, data)
        return None if found == node else found

    def text(self, value: Any) -> str | None:
        """A label that is safe to store."""
        if type(value) not in (str, int):
            return None
        label = str(value).encode(errors="replace").decode()
        if self._secrets.appear_in(label):
            label = self._secrets.redact(label)
        return label[:MAX_LABEL_LENGTH]

    def remember(self, ids: Iterable[str], labels: Iterable[Any]) -> None:
        """Keep neighbours' labels, forgetting the oldest once there are too many."""
        for node, value in zip(ids, labels, strict=True):
            if label := self.text(value):
                self.labels[node] = label
                self.labels.move_to_end(node)
        while len(self.labels) > MAX_LABELS:
            self.labels.popitem(last=False)


def _folded(node: str) -> str:
    """Not `casefold`, which turns ß into ss: the service must still know the id."""
    return unicodedata.normalize("NFC", node.lower())
