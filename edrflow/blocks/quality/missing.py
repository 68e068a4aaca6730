"""Unusable time, for methods that withhold their own output."""

import numpy as np

from edrflow.blocks import Array, Episodes, In, Marking, Out, Signal


class MarkMissing(Marking):
    """The stretches in which a signal is missing in every channel."""

    signal = In(Signal)
    unusable = Out(Episodes, quantity="unusable", labels=("unusable",))

    def mark(self, values: Array) -> Array:
        return np.where(np.isnan(values).all(axis=1), 0, -1)
