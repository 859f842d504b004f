"""Weights for the draws of a Markov chain whose long-run shares are known."""

import numpy as np

from crawler.estimates.draws import Draws
from crawler.walking.sample import Chains, Sample

BURN_IN = 10
"""A walker's first draws say more about its home than about the network."""


def reweighted(sample: Sample, chains: Chains) -> Draws | None:
    """Volz and Heckathorn's (2008) estimator: a draw weighs 1 / (its node's long-run share).

    That is 1/k for a random walk, non-backtracking or not, and 1 for a uniform chain. None where
    the burn-in would take most of the draws.
    """
    homes = np.array([path[0] for path in sample.paths])
    order = np.argsort(homes, kind="stable")
    parts = [chains.states[walker][BURN_IN:] for walker in order]
    node = np.concatenate(parts)
    degree = sample.degree[node]
    if np.count_nonzero(degree) < BURN_IN * len(parts):
        return None
    weight = (degree > 0) / (1 if chains.uniform else np.maximum(degree, 1))
    return Draws(node, weight / weight.sum(), np.array(list(map(len, parts))), homes[order])
