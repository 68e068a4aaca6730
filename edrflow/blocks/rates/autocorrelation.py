"""Breathing rate from the lag at which a wave resembles itself."""

import math

import numpy as np
from numba import njit

from edrflow.blocks import Array, Field, Misfit, statistics
from edrflow.blocks.rates.windowed import WindowedRate


class AutocorrelationRate(WindowedRate):
    """The rate whose period is the highest peak of each window's autocorrelation.

    Sums are not scaled up for the overlap that a lag loses, so one period beats its multiples.
    """

    low_hz: float = Field(0.07, ge=0.01, le=5, description="Slowest breathing sought.")
    high_hz: float = Field(1.0, gt=0.01, le=5, description="Fastest breathing sought.")

    def check(self) -> None:
        if self.low_hz >= self.high_hz:
            raise Misfit("low_hz must be below high_hz.", "low_hz")
        self.below_nyquist("high_hz")

    def estimate(self, waves: Array) -> Array:
        rate = self.wave.rate_hz
        centred = waves - statistics.median(waves)[:, None]  # Exactly zero for a flat wave, unlike a mean.
        centred -= statistics.mean(centred)[:, None]
        longest = min(math.ceil(rate / self.low_hz), waves.shape[1] - 2)
        return 60 * rate / _best_lags(centred, math.floor(rate / self.high_hz), longest)


@njit(cache=True)
def _best_lags(waves: Array, shortest: int, longest: int) -> Array:
    lags = np.full(len(waves), np.nan)
    sums, means = np.empty(longest + 2), np.empty(longest + 2)
    for row in range(len(waves)):
        for lag in range(shortest - 1, longest + 2):
            total, pairs = 0.0, 0
            for at in range(waves.shape[1] - lag):
                product = waves[row, at] * waves[row, at + lag]
                if not np.isnan(product):
                    total, pairs = total + product, pairs + 1
            sums[lag], means[lag] = total, total / max(pairs, 1)
        best = 0.0
        for lag in range(shortest, longest + 1):
            # The sums' taper would pull a peak to shorter lags, so the means place it.
            rise, fall = means[lag] - means[lag - 1], means[lag] - means[lag + 1]
            if rise > 0 and fall >= 0:
                shift = 0.5 * (rise - fall) / (rise + fall)
                height = sums[lag] + 0.25 * (sums[lag + 1] - sums[lag - 1]) * shift
                if height > best:
                    best, lags[row] = height, lag + shift
    return lags
