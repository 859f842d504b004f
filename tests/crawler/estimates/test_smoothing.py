import numpy as np
import pytest

from crawler.estimates.smoothing import smoothed, typical_weight


def smooth(sample, weight):
    degrees, column = np.unique(sample, return_inverse=True)
    shares, squares = np.bincount(column, weight), np.bincount(column, weight**2)
    return smoothed(degrees, shares, typical_weight(degrees, shares, squares), 1e9)


@pytest.mark.parametrize("degrees", [[7], [3, 10], [2, 4, 6, 8], [1, 2, 3, 40], [30, 31, 500]])
def test_smoothing_keeps_spikes_and_gaps(degrees):
    sample = np.repeat(degrees, 100)
    found = dict(zip(*smooth(sample, np.full(len(sample), 1 / len(sample))), strict=True))
    assert found == pytest.approx(dict.fromkeys(degrees, 1 / len(degrees)))


def test_smoothing_brings_a_power_law_nearer_and_fills_its_gaps():
    generator, degrees = np.random.default_rng(1), np.arange(1, 200)
    truth = degrees**-2.2 / (degrees**-2.2).sum()
    before = after = 0
    for _ in range(30):
        sample = generator.choice(degrees, 300, p=truth * degrees / (truth @ degrees))
        weight = 1 / sample / (1 / sample).sum()
        kept, shares = smooth(sample, weight)
        assert set(range(1, 50)) <= set(kept)
        before += abs(np.bincount(sample, weight, 200)[1:] - truth).sum()
        after += abs(np.bincount(kept, shares, 200)[1:] - truth).sum()
    assert after < 0.7 * before
