"""What a source says about one node, and the canonical form in which walkers see it."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal, NamedTuple, TypeVar, get_args

from crawler.attributes import Attributes, plain_attributes
from crawler.errors import InputError, SourceError
from crawler.text import encodable

Direction = Literal["both", "mutual", "out"]
NodeStatus = Literal["complete", "cut_off", "sampled", "missing", "private", "renamed"]
Side = Literal["neighbors", "out", "in"]
"""Which of a node's lists: its only one, or that of its out-links or of its in-links."""
Fact = TypeVar("Fact")

_STATUSES = frozenset(get_args(NodeStatus))
_EXACT_IN_A_FLOAT = 2**53


@dataclass(frozen=True, slots=True)
class Page:
    """One reply's part of a list, in the source's own order."""

    neighbors: Sequence[str] = ()
    length: int | None = None
    """How many entries the source says that the whole list has."""
    status: NodeStatus = "complete"
    """`cut_off` where the list goes on, and the source serves nothing beyond these entries."""
    is_last: bool = False
    """Whether the source shows that the list ends here, whatever `length` says."""
    degrees: Sequence[int | None] | None = None
    neighbor_attributes: Sequence[Attributes | None] | None = None
    size: int | None = None
    """On a first page: the entries of a full page, if more than this one has ids for."""
    reach: int | None = None
    """On a first page: how many entries can be read at most, if there is a cap."""
    by_cursor: bool = False
    """On a first page: whether each further page can be asked for only after the one before."""
    directions: str | None = None
    """In a node's only list, where that unites both directions: as in an `Answer`."""
    requests: int = field(default=1, compare=False)
    """What a later page cost, without retries."""


class PageKey(NamedTuple):
    """Which page. A list's first has number 0."""

    node: str
    number: int
    side: Side = "neighbors"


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
    attributes: Attributes | None = None
    """The node's own, such as `{"bot": False, "posts": 17, "language": "de"}`."""
    neighbor_attributes: Sequence[Attributes | None] | None = None
    """Each neighbour's, in the order of `neighbors`, where the list carries them."""
    directions: str | None = None
    """Where both directions are read, a letter for each neighbour: o(ut), i(n) or m(utual)."""
    out_degree: int | None = None
    in_degree: int | None = None
    """Where known. Those of a complete list follow from its `directions`, unless given."""
    first_pages: Mapping[Side, Page] | None = None
    """With status `sampled`: the start of each of the node's lists, which `neighbors` unites."""
    requests: int = field(default=1, compare=False)
    """What the answer cost, without retries."""

    @property
    def readable(self) -> bool:
        """Whether the node has a list, and so a degree."""
        return self.status == "complete" or self.status == "cut_off" or self.status == "sampled"

    @property
    def degree(self) -> int:
        """The degree for histograms: the list's length, or the reported one if it is not whole."""
        if self.reported_degree is not None and self.status in ("cut_off", "sampled"):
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
        return encodable(str(value))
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

    def in_order(name: str, facts: Sequence[Fact] | None) -> list[Fact] | None:
        if facts is None or not readable:
            return None
        fact_of = dict(zip(listed, _one_for_each(node, listed, name, facts), strict=True))
        return list(map(fact_of.__getitem__, neighbors))

    directions, out_degree, in_degree = None, None, None
    if (letters := in_order("directions", answer.directions)) is not None:
        directions = "".join(letters)
        out_degree, in_degree = _directed_degrees(node, answer, directions, bool(self_loops))
    first_pages = None
    if answer.status == "sampled":
        if not answer.first_pages:
            raise SourceError(f"node {node!r} came with the status 'sampled', but no first page")
        first_pages = {side: clean_page(node, page) for side, page in answer.first_pages.items()}
    return Answer(
        neighbors=neighbors,
        status=answer.status,
        degrees=_counts(in_order("degrees", answer.degrees)),
        reported_degree=_count(answer.reported_degree),
        label=None if answer.label is None else encodable(str(answer.label)),
        renamed_to=None if answer.renamed_to is None else node_id(answer.renamed_to),
        self_loops=answer.self_loops + self_loops,
        repeats=answer.repeats + len(listed) - self_loops - len(neighbors),
        attributes=plain_attributes(node, answer.attributes),
        neighbor_attributes=_all_plain(node, in_order("attributes", answer.neighbor_attributes)),
        directions=directions,
        out_degree=out_degree,
        in_degree=in_degree,
        first_pages=first_pages,
        requests=max(int(answer.requests), 1),
    )


def clean_page(node: str, page: Page) -> Page:
    """A page with its ids as text. Its order, self-loops and repeats stay: they hold places."""
    if not isinstance(page, Page):
        raise SourceError(f"an oracle's page must be a Page, not {type(page).__name__}")
    if page.status not in _STATUSES:
        raise SourceError(f"a page of {node!r} came with the unknown status {page.status!r}")
    listed = _node_ids(list(page.neighbors))
    of_each: dict[str, Sequence[object] | None] = {
        "degrees": page.degrees,
        "attributes": page.neighbor_attributes,
        "directions": page.directions,
    }
    for name, facts in of_each.items():
        if facts is not None:
            _one_for_each(node, listed, name, facts)
    return replace(
        page,
        neighbors=tuple(listed),
        length=_count(page.length),
        degrees=_counts(page.degrees),
        neighbor_attributes=_all_plain(node, page.neighbor_attributes),
        requests=max(int(page.requests), 1),
    )


def _one_for_each(
    node: str, listed: Sequence[str], name: str, facts: Sequence[Fact]
) -> Sequence[Fact]:
    if len(facts) != len(listed):
        raise SourceError(
            f"node {node!r} came with {len(listed)} neighbours but {len(facts)} {name}"
        )
    return facts


def _counts(values: Sequence[int | None] | None) -> tuple[int | None, ...] | None:
    return None if values is None else tuple(map(_count, values))


def _all_plain(
    node: str, attributes: Sequence[Attributes | None] | None
) -> tuple[Attributes | None, ...] | None:
    plain = attributes and tuple(plain_attributes(node, each) for each in attributes)
    return tuple(plain) if plain and any(plain) else None


def _directed_degrees(
    node: str, answer: Answer, directions: str, has_loop: bool
) -> tuple[int | None, int | None]:
    if directions.strip("oim"):
        raise SourceError(f"the directions of node {node!r} must be the letters o, i and m")
    given = _count(answer.out_degree), _count(answer.in_degree)
    if given == (None, None) and answer.status == "complete":
        return len(directions) - directions.count("i"), len(directions) - directions.count("o")
    out_degree, in_degree = (count and count - has_loop for count in given)
    return out_degree, in_degree
