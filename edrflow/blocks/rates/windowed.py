"""What the estimators that read a rate straight from a breathing wave share."""

import numpy as np

from edrflow.blocks import Array, Field, In, Out, Signal, Sliding, statistics


def rate_names(count: int) -> list[str]:
    """The channels of several rates, named as joining them would."""
    return ["rate_per_min", *(f"rate_per_min_{number}" for number in range(2, count + 1))]


class _WindowedRate(Sliding):
    window_s: float = Field(32, ge=4, le=600, description="Length of the window that one rate comes from.")
    step_s: float = Field(2, ge=0.1, le=600, description="Time between rates.")

    wave = In(Signal, quantity="respiration")
    rate = Out(
        Signal, quantity="breathing_rate", unit="/min", channels=lambda self: rate_names(len(self.wave.channels))
    )

    def estimate(self, waves: Array) -> Array:
        """Breaths per minute in each row."""
        raise NotImplementedError

    def measure(self, windows: Array) -> Array:
        length = windows.shape[-1]
        rates = self.estimate(windows.reshape(-1, length)).reshape(windows.shape[:2])
        # A rate is stamped with its window's middle, so it is withheld where that is missing.
        usable = ~np.isnan(windows[..., length // 2]) & (statistics.count(windows) >= length / 2)
        return np.where(usable, rates, np.nan)


WindowedRate = _WindowedRate  # The underscore keeps this base out of the list of blocks.
