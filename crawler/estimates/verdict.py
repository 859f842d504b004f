"""Whether a crawl has converged, and the reason in plain words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from crawler.estimates.findings import Interval
from crawler.settings import DEFAULT_MAX_QUERIES

FEWEST_NODES = 100
FEWEST_DRAWS_PER_WALKER = 32
MOST_UNREAD = 0.02
"""The share of link ends up to which a fault in the lists is lost in any interval."""
_MOST_R_HAT = 1.05
_LEAST_EFFECTIVE_SAMPLE = 100
_MOST_LOCALITY = 2.0
_MOST_ON_ONE_NODE = 0.1
_WIDEST_MEAN = 0.4


class Evidence(NamedTuple):
    """All that a verdict rests on."""

    mean: Interval
    bias: float
    """The part of the mean degree's relative error that more queries would hardly shrink."""
    r_hat: float
    effective_sample_size: float
    locality: float
    crowding: float
    seen_too_many: bool
    """Whether more nodes have been seen than the size's interval allows."""
    confined: bool
    """Whether the crawl has seen few nodes beyond those it fetched, and has hardly met itself."""
    top_share: float
    """The share of the draws that fell on one node. In a star, all batches agree."""
    walkers: int
    steps_per_walker: float
    homes: Sequence[str]
    home_means: Sequence[Interval | None]
    homes_meet: bool
    unread: str | None
    """What is wrong with the lists, beyond any allowance."""
    list_bias: float
    """The allowance that is made for lists not read whole, as the log of a factor on the mean."""
    cap: int | None


class Objection(NamedTuple):
    """A reason not to trust a crawl's intervals."""

    reason: str
    growth: float | None
    """Roughly how many times the queries would meet it; None if more of the same would not."""


def objection(evidence: Evidence) -> Objection | None:
    """The weightiest reason against "converged", if there is one."""
    e, width = evidence, math.log(evidence.mean.high / evidence.mean.value)
    limit = math.log1p(_WIDEST_MEAN)
    if e.unread:
        return Objection(e.unread, None)
    if e.cap:
        return Objection(f"the source seems to cut its lists off at {e.cap:,}", None)
    apart = None if e.homes_meet else "the walks from the homes never meet"
    if reasons := [*filter(None, (apart, _disagreement(e.homes, e.home_means)))]:
        return Objection(", and ".join(reasons), 4)
    if e.bias > limit / 2:
        reason = f"this strategy's bias on such a network may be {math.expm1(e.bias):.0%}"
        return Objection(f"{reason} of the mean degree", None)
    if e.list_bias > limit / 2:
        reason = (
            f"what the lists leave unread may move the mean degree by {math.expm1(e.list_bias):.0%}"
        )
        return Objection(reason, None)
    if e.walkers > 1 and e.steps_per_walker < FEWEST_DRAWS_PER_WALKER:
        reason = f"each of the {e.walkers:,} walkers has gone only a few steps from home"
        return Objection(reason, 2 * FEWEST_DRAWS_PER_WALKER / max(e.steps_per_walker, 1))
    if e.crowding > _MOST_LOCALITY:
        return Objection(f"the {e.walkers:,} walkers have not left home's surroundings", 4)
    if e.locality > _MOST_LOCALITY:
        return Objection("each stretch of the crawl keeps to a region of its own", 4)
    if e.seen_too_many:
        return Objection("the crawl moves in a smaller region than its own lists name", 4)
    if e.top_share > _MOST_ON_ONE_NODE:
        return Objection(f"the walk has spent {e.top_share:.0%} of its steps on one node", 4)
    if e.confined:
        return Objection("the crawl has few ways on, and may be confined to one region", 4)
    if against := disagreement_of_draws(e.r_hat, e.effective_sample_size):
        return against
    if width > limit:
        reason = f"the mean degree is fixed only to {math.expm1(width):.0%}"
        return Objection(reason, 2 * ((width - e.bias) / (limit - e.bias)) ** 2)
    return None


def disagreement_of_draws(r_hat: float, effective_sample_size: float) -> Objection | None:
    """What the diagnostics of one quantity's draws hold against it."""
    if r_hat > _MOST_R_HAT:
        return Objection(f"stretches of the crawl disagree (R-hat is {r_hat:.2f})", 4)
    if effective_sample_size < _LEAST_EFFECTIVE_SAMPLE:
        reason = f"the crawl is worth only {effective_sample_size:.0f} independent draws"
        return Objection(reason, 2 * _LEAST_EFFECTIVE_SAMPLE / effective_sample_size)
    return None


def first_budget(queries: int) -> int:
    """A budget to try after so many queries have given too little to judge."""
    return max(DEFAULT_MAX_QUERIES, 2 * queries)


def in_words(evidence: Evidence, against: Objection | None, nodes: int) -> str:
    """The verdict on a crawl that is long enough to be judged."""
    if against:
        return f"Not converged: {against.reason}. The error may be larger than the intervals show."
    homes = len(evidence.homes)
    who = "stretches of the crawl" if homes == 1 else f"the walks from the {homes} homes meet and"
    return (
        f"Converged: {who} agree, and {nodes:,} nodes fix the mean degree to "
        f"{evidence.mean.high / evidence.mean.value - 1:.1%}."
    )


def _disagreement(homes: Sequence[str], means: Sequence[Interval | None]) -> str | None:
    known = [(mean, home) for mean, home in zip(means, homes, strict=False) if mean]
    if not known:
        return None
    lowest, low_home = min(known, key=lambda pair: pair[0].high)
    highest, high_home = max(known, key=lambda pair: pair[0].low)
    if lowest.high >= highest.low:
        return None
    return (
        f"the homes disagree, as the mean degree is {lowest.value:,.2f} from {low_home} "
        f"and {highest.value:,.2f} from {high_home}"
    )
