"""A block of one's own. Use it with --plugin, or install this folder and it is always there."""

import numpy as np

from edrflow.blocks import AroundEvents, Events, Field, In, Out, Signal


class TWaveSize(AroundEvents):
    """Peak-to-peak size of each lead's T wave."""

    start_ms: float = Field(120, gt=0, le=200, description="Where the T wave is sought from, after the beat.")
    stop_ms: float = Field(380, gt=200, le=600, description="Where the search ends.")

    ecg = In(Signal, quantity="ecg")
    beats = In(Events, quantity="beats")
    size = Out(Events, quantity="beat_feature", unit=ecg.unit)

    def extent(self):
        return -self.start_ms / 1000, self.stop_ms / 1000

    def measure(self, segments):  # beats x leads x samples
        return np.ptp(segments, axis=-1)
