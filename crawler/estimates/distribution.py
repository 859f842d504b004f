"""P(k) before smoothing, with all that is known of its error."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crawler.estimates.draws import NORMAL, half_width, wilson
from crawler.estimates.findings import Interval
from crawler.walking.arrays import Floats, Ints

# How far an estimate with no bias may move towards a steadier one that has some.
_MOST_SHARE_MOVED = 0.5
_MOST_STANDARD_ERRORS = 0.5
_MOST_CHANGE_OF_MEAN = 0.015
_MOST_LOG_ERROR = 50


@dataclass(frozen=True)
class Distribution:
    """The shares of some degrees, batch by batch."""

    degrees: Ints
    batches: Floats
    """By division, batch and degree. Each division's add up to 1."""
    tilt: float
    """The allowance for bias. Each weight may be off by a factor exp(± tilt · z), where z is the
    standard score of its rank by degree. To first order, a mean of f moves by tilt · Cov(f, z)."""

    @cached_property
    def shares(self) -> Floats:
        """P(k)."""
        shares: Floats = self.batches[0].sum(axis=0)
        return shares

    def mean_of(self, values: Floats | Ints, unseen: float = 0.0) -> Interval:
        """The interval of a positive function of the degree, symmetric in its logarithm.

        `unseen` is the least error to allow, for nodes of a kind that was never drawn.
        """
        mean = float(self.shares @ values)
        error = float(sum(self._errors(self.batches @ values, mean, self._tilted @ values)))
        factor = math.exp(min(math.hypot(error, unseen) / mean, _MOST_LOG_ERROR))
        return Interval(mean, mean / factor, mean * factor)

    def share_intervals(self, unit: Floats, *, tails: bool) -> tuple[Floats, Floats]:
        """The bounds of each P(k), or of each P(K ≥ k). `unit` is the share of one more draw.

        Wilson's interval stays sound for a rare degree. It is given as many draws as would have
        the variance of the batches (Korn and Graubard 1998), and never more than there were.
        """
        gather = tail_sums if tails else np.asarray
        share = np.clip(gather(self.shares), 0, 1)
        noise, bias = self._errors(gather(self.batches), share, gather(self._tilted))
        per_draw = (noise / NORMAL) ** 2 / np.maximum(share * (1 - share), 1e-12)
        low, high = wilson(share, 1 / np.maximum(per_draw, unit))
        return np.maximum(low - bias, 0), np.minimum(high + bias, 1)

    def limited_translation(self, steadier: Floats) -> float:
        """The share of the way to move towards shares that have less noise and some bias.

        This is Efron and Morris's (1971) compromise. The move is held within the noise of the
        mean and of the tail, so the bias that it brings vanishes as a crawl grows.
        """
        mean, tails = self.mean_of(self.degrees), tail_sums(self.shares)
        noise = self._errors(tail_sums(self.batches), tails, tails * 0)[0].max()
        within = _MOST_STANDARD_ERRORS / NORMAL
        mean_limit = min(within * math.log(mean.high / mean.value), _MOST_CHANGE_OF_MEAN)
        return min(
            _MOST_SHARE_MOVED,
            mean_limit / max(abs(float(steadier @ self.degrees) / mean.value - 1), 1e-12),
            within * noise / max(abs(tail_sums(steadier) - tails).max(), 1e-12),
        )

    @cached_property
    def _tilted(self) -> Floats:
        scores = np.cumsum(self.shares) - self.shares / 2 - 0.5
        spread = max(math.sqrt(self.shares @ scores**2), 1e-6)
        tilted: Floats = self.tilt * self.shares * scores / spread
        return tilted

    def _errors(
        self, totals: Floats, mean: Floats | float, tilted: Floats
    ) -> tuple[Floats, Floats]:
        """The half-widths for noise and for bias, from each batch's Σ w f."""
        weights = self.batches.sum(axis=2)
        return half_width(totals - np.multiply.outer(weights, mean)), abs(tilted)


def tail_sums(shares: Floats) -> Floats:
    """P(K ≥ k) from P(k), along the last axis."""
    return np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1]
