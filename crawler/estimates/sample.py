"""What a run fetched, as arrays."""

from dataclasses import dataclass
from itertools import chain, repeat
from typing import Literal

import numpy as np

from crawler.answer import Answer
from crawler.estimates.arrays import Flags, Floats, Ints
from crawler.estimates.numbering import Numbering
from crawler.estimates.steps import Steps, steps_of
from crawler.walking.expedition import Expedition

# Degrees that come with lists are used if this share of them is within 5% of the fetched lists.
_AGREEING_SHARE = 0.9
_TOLERANCE = 0.05
_FEWEST_ONE_SIDED = 5


@dataclass(frozen=True)
class Sample:
    """Nodes are numbered: the fetched ones in order from home, then those only seen."""

    fetched: int
    readable: Flags
    """For each fetched node, whether it counts in P(k)."""
    degree: Ints
    """For every node; 0 where unknown. An unreadable node has the links that others list."""
    tail: Ints
    head: Ints
    """The two ends of each link of a fetched node."""
    stands_for: Floats
    """For each link, how many it stands for: more than 1 in a list that was cut off."""
    parent: Ints
    """For each fetched node, the one that it was reached from. Home is its own."""
    steps: Steps
    free_degrees: Literal["absent", "used", "wrong"]
    one_sided_share: float
    """Of the links that could be checked, the share that only one end lists; 0 if just a few."""

    @property
    def counted(self) -> Flags:
        """For every node, whether it has a degree that counts in P(k)."""
        return np.concatenate([self.readable, self.degree[self.fetched :] > 0])

    @property
    def inner(self) -> Flags:
        """For each link, whether its far end was fetched."""
        return self.head < self.fetched


def sample_of(expedition: Expedition) -> Sample:
    """Number a run's nodes, links and steps."""
    answers = list(expedition.known.values())
    fetched = len(answers)
    numbering = Numbering(expedition.known)
    listed = np.array([len(answer.neighbors) for answer in answers])
    tail = np.repeat(np.arange(fetched, dtype=np.int32), listed)
    head = numbering.heads()
    readable = np.array([answer.readable for answer in answers])
    degree = np.zeros(numbering.nodes, np.int64)
    degree[:fetched] = [answer.degree for answer in answers]
    free_degrees = _add_free_degrees(answers, head, degree)

    steps = steps_of(expedition, numbering)

    inner = head < fetched
    links = np.sort(tail[inner].astype(np.int64) * fetched + head[inner])
    complete = np.array([answer.status == "complete" for answer in answers])
    checked = complete[links % fetched]
    answered = _contains(links, np.sort((links % fetched * fetched + links // fetched)[checked]))
    one_sided = int(np.sum(~answered))
    one_sided_share = one_sided / len(answered) if one_sided >= _FEWEST_ONE_SIDED else 0.0

    # A walk turns back where there is no list, as if the node listed those who list it.
    dead_end = np.flatnonzero(inner)[listed[head[inner]] == 0]
    if len(dead_end):
        tail, head = np.r_[tail, head[dead_end]], np.r_[head, tail[dead_end]]
    listed = np.bincount(tail, minlength=fetched)
    readable &= degree[:fetched] > 0
    degree[:fetched] = np.maximum(degree[:fetched], np.maximum(listed, 1))
    ratio = degree[:fetched] / np.maximum(listed, 1)
    whole_lists = np.array_equal(degree[:fetched], listed)
    return Sample(
        fetched=fetched,
        readable=readable,
        degree=degree,
        tail=tail,
        head=head,
        stands_for=np.broadcast_to(1.0, len(tail)) if whole_lists else ratio[tail],
        parent=_parents(links, steps),
        steps=steps,
        free_degrees=free_degrees,
        one_sided_share=one_sided_share,
    )


def _add_free_degrees(
    answers: list[Answer], head: Ints, degree: Ints
) -> Literal["absent", "used", "wrong"]:
    """Fill in the degrees of unfetched nodes, if the source was right about the fetched ones."""
    if not any(answer.degrees for answer in answers):
        return "absent"
    lists = (answer.degrees or repeat(None, len(answer.neighbors)) for answer in answers)
    per_link = np.fromiter(chain.from_iterable(lists), float, len(head))
    stated = ~np.isnan(per_link)
    given = np.full(len(degree), -1)
    np.maximum.at(given, head[stated], per_link[stated].astype(np.int64))
    checked = (given >= 0) & (degree > 0)
    if not checked.any():
        return "absent"
    true = degree[checked]
    # Low degrees are rare in a crawl and common in P(k), so they get the greater say.
    if np.average(abs(given[checked] - true) <= _TOLERANCE * true, weights=1 / true) < (
        _AGREEING_SHARE
    ):
        return "wrong"
    unfetched = slice(len(answers), None)
    listers = np.bincount(head, minlength=len(degree))[unfetched]
    degree[unfetched] = np.where(given[unfetched] < 0, 0, np.maximum(given[unfetched], listers))
    return "used"


def _parents(links: Ints, steps: Steps) -> Ints:
    """Where the first step onto each node came from, or its first lister if that was a jump."""
    fetched = len(steps.first)
    nodes = np.arange(fetched)
    first_lister = nodes.copy()
    np.minimum.at(first_lister, links % fetched, links // fetched)
    origin = steps.origin[steps.first]
    walked = (origin < nodes) & _contains(links, origin * fetched + nodes)
    return np.where(walked, origin, first_lister).astype(np.int32)


def _contains(rising: Ints, values: Ints) -> Flags:
    found: Flags = np.r_[rising, -1][np.searchsorted(rising, values)] == values
    return found
