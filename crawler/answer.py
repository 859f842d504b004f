"""What a source says about one node, and the canonical form in which walkers see it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from crawler.errors import InputError, SourceError

Direction = Literal["both", "mutual", "out"]
NodeStatus = Literal["complete", "cut_off", "missing", "private", "renamed"]

_STATUSES = frozenset(get_args(NodeStatus))
_EXACT_IN_A_FLOAT = 2**53


@dataclass(frozen=True, slots=True)
class Answer:
    """A node's whole neighbour list, or the reason why there is none.

    A failure to ask is not an answer: raise `SourceError` instead.
    """

    neighbors: Sequence[str] = ()
    status: NodeStatus = "complete"
    degrees: Sequence[int | None] | None = None
    """Each neighbour's degree, in the order of `neighbors`, where the source gives them."""
    reported_degree: int | None = None
    """The source's own count, which may differ from the length of the list."""
    label: str | None = None
    renamed_to: str | None = None
    self_loops: int = 0
    repeats: int = 0

    @property
    def readable(self) -> bool:
        """Whether the node has a list, and so a degree."""
        return self.status == "complete" or self.status == "cut_off"

    @property
    def degree(self) -> int:
        """The degree for histograms: the list's length, or the reported one if it was cut off."""
        if self.status == "cut_off" and self.reported_degree is not None:
            return max(self.reported_degree, len(self.neighbors))
        return len(self.neighbors)

    def lists(self, node: str) -> bool:
        """Whether `node` is a neighbour. The answer must be in canonical form."""
        neighbors = self.neighbors
        if len(neighbors) < 64:
            return node in neighbors
        position = bisect_left(neighbors, id_order(node), key=id_order)
        return position < len(neighbors) and neighbors[position] == node


def id_order(node: str) -> tuple[int, str]:
    """The canonical order of ids: shorter first, so whole numbers sort as numbers."""
    return len(node), node


def node_id(value: object) -> str:
    """An id as text, so that 7, 7.0 and "7" are one node."""
    if isinstance(value, str):
        return _encodable(str(value))
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float) and value.is_integer():
        if abs(value) >= _EXACT_IN_A_FLOAT:
            raise SourceError(
                f"the id {value!r} came as a floating-point number, which is too long for one and "
                "may have been rounded to another node's. Take ids from a field that holds them "
                "as text (such as id_str) or as whole numbers"
            )
        return str(int(value))
    raise SourceError(f"a node id must be text or a whole number, not {repr(value)[:60]}")


def _node_ids(values: Sequence[str]) -> list[str]:
    try:
        if "".join(values).isascii():  # Quick for the usual list, of plain ASCII text.
            return list(map(str, values))
    except TypeError:
        pass
    return [node_id(value) for value in values]


def home_id(home: object) -> str | None:
    """The id of a home that a user gave, if any."""
    try:
        return None if home is None else node_id(home)
    except SourceError as error:
        raise InputError(f"home is wrong: {error}") from None


def _encodable(text: str) -> str:
    """JSON can carry half of a surrogate pair, which no file or database can hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def _count(value: int | None) -> int | None:
    """A source's count, or None where it cannot be one (some services send −1 for "hidden")."""
    return int(value) if value is not None and 0 <= value < 2**53 else None


def canonical(node: str, answer: Answer) -> Answer:
    """Sort the list, and drop and count its self-loops and repeats."""
    if not isinstance(answer, Answer):
        raise SourceError(f"an oracle must return an Answer, not {type(answer).__name__}")
    if answer.status not in _STATUSES:
        raise SourceError(f"node {node!r} came with the unknown status {answer.status!r}")
    readable = answer.readable
    listed = _node_ids(list(answer.neighbors)) if readable else []
    distinct = set(listed)
    self_loops = listed.count(node) if node in distinct else 0
    distinct.discard(node)
    ordered = sorted(distinct)
    ordered.sort(key=len)
    neighbors = tuple(ordered)
    degrees = None
    if answer.degrees is not None and readable:
        if len(answer.degrees) != len(listed):
            raise SourceError(
                f"node {node!r} came with {len(listed)} neighbours "
                f"but {len(answer.degrees)} degrees"
            )
        degree_of = dict(zip(listed, answer.degrees, strict=True))
        degrees = tuple(_count(degree_of[neighbor]) for neighbor in neighbors)
    return Answer(
        neighbors=neighbors,
        status=answer.status,
        degrees=degrees,
        reported_degree=_count(answer.reported_degree),
        label=None if answer.label is None else _encodable(str(answer.label)),
        renamed_to=None if answer.renamed_to is None else node_id(answer.renamed_to),
        self_loops=answer.self_loops + self_loops,
        repeats=answer.repeats + len(listed) - self_loops - len(neighbors),
    )
