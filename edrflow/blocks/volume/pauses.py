"""Apneas by fixed thresholds."""

import numpy as np

from edrflow.blocks import Array, Episodes, Field, In, Marking, Misfit, Out, Signal


class ThresholdApneas(Marking):
    """An apnea wherever the tidal volume is under a threshold or the rate is zero. Connect either, or both.

    A missing volume or rate is never an apnea.
    """

    below_ml: float = Field(73, gt=0, le=5000, description="A smaller tidal volume is an apnea.")
    shortest_s: float = Field(0, ge=0, le=600, description="Shorter apneas are dropped.")

    volume = In(Signal, quantity="volume", channels=("volume_ml",), optional=True)
    rate = In(Signal, quantity="breathing_rate", channels=("rate_per_min",), optional=True)
    apneas = Out(Episodes, quantity="apneas", labels=("apnea",))

    def check(self) -> None:
        if not self.inputs:
            raise Misfit('it needs the input "volume", "rate" or both.')
        super().check()

    def mark(self, *signals: Array) -> Array:
        paused = np.zeros(len(signals[0]), dtype=bool)
        for (port, spec), values in zip(self.inputs.items(), signals, strict=True):
            if port == "volume":
                paused |= values[:, spec.channels.index("volume_ml")] < self.below_ml
            else:
                paused |= values[:, spec.channels.index("rate_per_min")] == 0
        return np.where(paused, 0, -1)
