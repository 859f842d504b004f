import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from crawler.estimates.diagnostics import effective_sample_size, r_hat

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

SHAPES = {
    "plain": lambda x: x,
    "heavy tails": np.exp,
    "ties": np.round,
    "chains apart": lambda x: x + np.arange(len(x))[:, None],
    "spreads apart": lambda x: x * (1 + np.arange(len(x))[:, None]),
    "drift": lambda x: x + np.linspace(0, 3, x.shape[1]),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("correlation", [-0.6, 0, 0.7, 0.99])
@pytest.mark.parametrize("size", [(1, 1001), (2, 400), (4, 251), (16, 30)])
def test_they_equal_arviz(shape, correlation, size):
    noise = np.random.default_rng(1).normal(size=size)
    chains = SHAPES[shape](lfilter([1], [1, -correlation], noise))
    assert effective_sample_size(chains) == pytest.approx(arviz.ess(chains, method="bulk"))
    if len(chains) > 1:  # ArviZ does not split a single chain.
        assert r_hat(chains) == pytest.approx(arviz.rhat(chains, method="rank"))


def test_one_chain_is_compared_with_itself():
    noise = np.random.default_rng(1).normal(size=(1, 1000))
    assert r_hat(noise) < 1.02
    assert r_hat(noise + np.linspace(0, 3, 1000)) > 1.2


def test_constant_draws_agree():
    assert (r_hat(np.ones((2, 50))), effective_sample_size(np.ones((2, 50)))) == (1, 100)
