"""One breathing rate from several."""

from functools import cached_property

import numpy as np

from edrflow.blocks import Array, Elementwise, Field, In, Out, Signal, statistics


class _RateFuser(Elementwise):
    rates = In(Signal, quantity="breathing_rate", channels=("rate_per_min",))
    rate = Out(channels=("rate_per_min",), unit="/min")

    @cached_property
    def columns(self) -> list[int]:
        """The channels that are rates, and not their confidences."""
        return [at for at, name in enumerate(self.rates.channels) if name.startswith("rate_per_min")]


class MedianRate(_RateFuser):
    """The median of the rates that are there: all channels whose name starts with `rate_per_min`."""

    def apply(self, values: Array) -> Array:
        return statistics.median(values[:, self.columns])


class SmartFusion(_RateFuser):
    """The mean of the rates that are there, withheld when they disagree.

    It is also withheld when only one of several rates is left, since nothing confirms that one.
    """

    spread_per_min: float = Field(4, gt=0, le=100, description="Largest standard deviation of rates that agree.")

    def apply(self, values: Array) -> Array:
        rates = values[:, self.columns]
        mean, count = statistics.mean(rates), statistics.count(rates)
        variance = statistics.mean((rates - mean[:, None]) ** 2) * count / np.maximum(count - 1, 1)
        return np.where((variance <= self.spread_per_min**2) & (count >= min(len(self.columns), 2)), mean, np.nan)
