"""Weights for the draws of a Markov chain whose long-run shares are known."""

from typing import NamedTuple

import numpy as np

from crawler.estimates.draws import Draws
from crawler.walking.arrays import Flags, Floats, Ints
from crawler.walking.sample import Chains, Sample

BURN_IN = 10
"""A walker's first draws say more about its home than about the network."""


class TurnsBack(NamedTuple):
    """What a walk learnt from the links that their far ends did not show."""

    unreached: float = 0.0
    """The share of the weight that was added for nodes that no list shows."""
    beyond_uncounted: float = 0.0
    """For how many entries a list goes on, on average, where it is cut off and has no count."""
    omitted: float = 0.0
    """The share of the steps that found a link omitted from a list that seems whole."""


def reweighted(sample: Sample, chains: Chains) -> tuple[Draws, TurnsBack] | None:
    """Volz and Heckathorn's (2008) estimator: a draw weighs 1 / (its node's long-run share).

    That is 1/k for a random walk, non-backtracking or not, and 1 for a uniform chain. None where
    the burn-in would take most of the draws.
    """
    homes = np.array([path[0] for path in sample.paths])
    order = np.argsort(homes, kind="stable")
    parts = [chains.states[walker][BURN_IN:] for walker in order]
    node = np.concatenate(parts)
    weight, turns = (sample.degree[node] > 0).astype(float), TurnsBack()
    if np.count_nonzero(weight) < BURN_IN * len(parts):
        return None
    if not chains.uniform:
        turned = np.zeros(len(node), bool)
        if chains.turned_back is not None:
            turned = np.concatenate([chains.turned_back[walker][BURN_IN:] for walker in order])
        weight, turns = _walk_weights(sample, node, turned & (weight > 0), weight)
    lengths = np.array(list(map(len, parts)))
    return Draws(node, weight / weight.sum(), lengths, homes[order]), turns


def _walk_weights(
    sample: Sample, node: Ints, turned: Flags, counts: Floats
) -> tuple[Floats, TurnsBack]:
    """A walk stands on a node once for each place, and turns back once for each unread link.

    So all draws of a node weigh 1/k where k is known. Where it is not, those that stood weigh
    1 / (its places), and the others only tell how much is unread.
    """
    extent = sample.extent
    places, beyond = extent.places[node], extent.beyond[node]
    plain = counts / np.maximum(places + beyond, 1)
    if not turned.any():
        return plain, TurnsBack()

    # A node is out of reach if none of its links is shown from afar (Horvitz and Thompson 1952).
    stood = (
        counts * ~turned / (1 - _chance_unshown(places, turned, counts) ** np.maximum(places, 1))
    )
    came = turned * (1 + (stood.sum() - counts @ ~turned) / turned.sum())
    weight = (stood + came * (beyond > 0)) / np.maximum(places + beyond, 1)
    unreached = 1 - float(plain @ (~turned | (beyond > 0)) / weight.sum())

    uncounted, excess = extent.uncounted[node], 0.0
    if (turned & uncounted).any():
        shows_some = uncounted & (places > 0)
        # One more list of typical weight keeps this finite where the walk only ever turned back.
        lists = weight @ shows_some + 1 / max(places[uncounted].mean(), 1)
        excess = max(float(came @ shows_some / lists), 1.0)
        weight += came * (uncounted & (places == 0)) / excess
    omitted = float(np.mean(turned & ~extent.cut_off[node]))
    return weight, TurnsBack(unreached, excess, omitted)


def _chance_unshown(places: Ints, turned: Flags, counts: Floats) -> float:
    """The chance q that a link of a poorly linked node is not shown by its far end.

    Only nodes with a link that is shown are met. From one with s places, a step turns back with
    probability (q − q^s) / (1 − q^s). Each node has a say of 1/s.
    """
    places = np.maximum(places[:-1], 1)
    weight = counts[:-1] * ~turned[:-1] / places**2 * (places > 1)
    sizes, which = np.unique(places, return_inverse=True)
    chances = np.linspace(0, 0.8, 161)[:, None]
    expected = (chances - chances**sizes) / (1 - chances**sizes) @ np.bincount(which, weight)
    return float(chances[np.argmin(abs(expected - weight @ turned[1:])), 0])
