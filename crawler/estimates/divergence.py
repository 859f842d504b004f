"""Distances between degree distributions."""

import math
from collections.abc import Mapping
from typing import NamedTuple

SMOOTHING = (
    "KL is D(truth ‖ estimate) in nats. The true degrees that a sample of n nodes missed "
    "share a probability of 1/(n + 1), at most 1%."
)
# Without a cap, a lost walker's one node would be padded out into a passable distribution.
_MOST_SPARE = 0.01


class Score(NamedTuple):
    """How far one distribution is from the truth."""

    kl: float
    ks: float
    missed_mass: float
    """The true probability of the degrees that the sample never met."""


def normalized(weights: Mapping[int, float]) -> dict[int, float]:
    """Counts or weights as probabilities, by rising degree and without zeros."""
    total = math.fsum(weights.values())
    return {k: weights[k] / total for k in sorted(weights) if weights[k] > 0}


def score(truth: Mapping[int, float], sample: Mapping[int, float], nodes: int) -> Score:
    """Score a distribution, made from `nodes` nodes, against the truth. Either may be counts.

    >>> score({1: 1, 2: 1}, {1: 5, 2: 5}, nodes=10)
    Score(kl=0.0, ks=0.0, missed_mass=0.0)
    """
    p, q = normalized(truth), normalized(sample)
    missed = [k for k in p if k not in q]
    spare = min(1 / (nodes + 1), _MOST_SPARE) if missed else 0.0
    kl = math.fsum(
        mass * math.log(mass / (q[k] * (1 - spare) if k in q else spare / len(missed)))
        for k, mass in p.items()
    )
    gap = ks = 0.0
    for k in sorted(p.keys() | q.keys()):
        gap += p.get(k, 0.0) - q.get(k, 0.0)
        ks = max(ks, abs(gap))
    return Score(max(kl, 0.0), min(ks, 1.0), math.fsum(p[k] for k in missed))
