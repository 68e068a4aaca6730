"""Saying what a signal stands for."""

from edrflow.blocks import Array, Elementwise, In, Out, Signal


class AsRespiration(Elementwise):
    """Take a signal for a breathing wave, such as the slow part of an ECG. Its samples pass unchanged."""

    signal = In(Signal)
    wave = Out(quantity="respiration", unit=signal.unit)

    def apply(self, values: Array) -> Array:
        return values
