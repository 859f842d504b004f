"""Making a node's answer of the rows that a server sends."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from backends.databases.profiles import Profile
from backends.databases.reader import Degrees, Link
from backends.databases.spelling import composed, unicode_forms
from crawler.answer import Answer, id_order

Arcs = dict[str, tuple[int, int]]
"""For each neighbour of one node, how many arcs lead to it and how many come from it."""


def arcs_by_node(rows: Iterable[Link], usual: Mapping[str, str]) -> dict[str, Arcs]:
    """Under each node's composed id, with the neighbours in their usual form."""
    arcs: dict[str, Arcs] = {}
    for node, neighbor, outs, ins in rows:
        listed, other = arcs.setdefault(composed(node), {}), usual.get(neighbor, neighbor)
        earlier_outs, earlier_ins = listed.get(other, (0, 0))
        listed[other] = earlier_outs + outs, earlier_ins + ins
    return arcs


def others(node: str, arcs: Arcs) -> list[str]:
    """The neighbours but for the node itself, in the order of ids."""
    return sorted(arcs.keys() - unicode_forms(node), key=id_order)


def answer_of(node: str, arcs: Arcs, profile: Profile, counted: Degrees | None) -> Answer:
    """The lowest ids that fit. `counted` is needed wherever `arcs` are not all of the node's."""

    def copies(other: str) -> int:
        # One's own query may meet a link from both ends, which is no repeat.
        return 1 if profile.query else max(arcs[other])

    listed = others(node, arcs)
    kept = listed[: profile.max_neighbors]
    answer = Answer(
        kept,
        self_loops=sum(copies(form) for form in unicode_forms(node) if form in arcs),
        repeats=sum(map(copies, kept)) - len(kept),
    )
    counted = counted or Degrees()
    if (degree := max(len(listed), counted.listed)) > len(kept):
        answer = replace(answer, status="cut_off", reported_degree=degree)
    if not profile.knows_directions:
        return answer
    letters = "".join(_letter(*arcs[other]) for other in listed)
    return replace(
        answer,
        directions=letters[: len(kept)],
        out_degree=max(len(letters) - letters.count("i"), counted.outs),
        in_degree=max(len(letters) - letters.count("o"), counted.ins),
    )


def _letter(outs: int, ins: int) -> str:
    return "m" if outs and ins else "o" if outs else "i"
