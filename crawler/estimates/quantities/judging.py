"""The verdict on one quantity: the run's, and then the same tests on its own draws."""

from collections.abc import Sequence

import numpy as np

from crawler.estimates.diagnostics import effective_sample_size, r_hat
from crawler.estimates.findings import Inference, Verdict
from crawler.estimates.quantities.weighted import Reading, Weighted
from crawler.estimates.verdict import disagreement_of_draws
from crawler.walking.arrays import Floats

_MOST_DRAWS = 4000
_MOST_READINGS = 3
_FEWEST_STRETCHES = 5
_MOST_LIKENESS = 0.5


def verdict_on(readings: Sequence[Reading], weighted: Weighted, found: Inference) -> Verdict:
    """Of several readings, such as the shares of a category, the first few are tested."""
    if not found.converged:
        return Verdict(False, "the run has not converged")
    if weighted.is_census:
        return Verdict(True, "")
    for reading in readings[:_MOST_READINGS]:
        if reading.doubt:
            return Verdict(False, reading.doubt)
        if _is_regional(reading, weighted):
            return Verdict(False, "it goes by region, and the crawl seldom moved between them")
        chains = _merged(weighted.draws.in_rows(reading.pulls))
        if against := disagreement_of_draws(r_hat(chains), effective_sample_size(chains)):
            return Verdict(False, f"on this quantity, {against.reason}")
    return Verdict(True, "")


def _is_regional(reading: Reading, weighted: Weighted) -> bool:
    """Whether few stretches hold all the draws on one side of the mean, and hold them in a row."""
    sides = (reading.pulls > 0, reading.pulls < 0)
    stretches = min(len(np.unique(weighted.draws.divisions[0][side])) for side in sides)
    return stretches < _FEWEST_STRETCHES and weighted.likeness(reading.pulls) > _MOST_LIKENESS


def _merged(chains: Floats) -> Floats:
    """Long series as the sums of short runs, which keeps their slow drift at a bounded cost."""
    rows, length = chains.shape
    run = max(min(chains.size // _MOST_DRAWS, length // 4), 1)
    merged: Floats = chains[:, length % run :].reshape(rows, -1, run).sum(axis=2)
    # Ranks would make much of differences in the last digit.
    return (merged / max(float(abs(merged).max()), 1e-300)).round(12)
