"""From one sampling rate to another."""

import math
from functools import cached_property

import numpy as np
from numba import njit

from edrflow.blocks import Array, Block, Field, In, Out, Reach, Signal, Span, State

_STEPS_PER_LOBE = 1024


class Resample(Block):
    """A signal at another rate, by a Kaiser-windowed sinc that also removes what would alias.

    A sample is missing if any input that it stands for is. Beside a gap, the edge value is taken to go on.
    """

    rate_hz: float = Field(250.0, ge=0.01, le=10000, description="The new sampling rate.")
    lobes: int = Field(10, ge=1, le=32, description="Samples of the lower rate read on each side; more cut sharper.")

    signal = In(Signal)
    resampled = Out(rate_hz=lambda self: self.rate_hz)

    @cached_property
    def kernel(self) -> Array:
        """One side of the windowed sinc, then a lobe of zeros."""
        distance = np.arange(self.lobes * _STEPS_PER_LOBE + 1) / _STEPS_PER_LOBE
        window = np.kaiser(2 * len(distance) - 1, 5.0)[len(distance) - 1 :]
        return np.pad(np.sinc(distance) * window, (0, _STEPS_PER_LOBE + 2))

    def reach(self) -> Reach:
        if self.rate_hz == self.signal.rate_hz:
            return Reach()
        half_s = self.lobes / min(self.rate_hz, self.signal.rate_hz) + 2 / self.signal.rate_hz
        return Reach(half_s, half_s)

    def process(self, state: State, span: Span, signal: Signal) -> Array:
        if self.rate_hz == self.signal.rate_hz:
            return span.of(signal).values
        rows, step = span.rows(self.rate_hz), self.signal.rate_hz / self.rate_hz
        positions = np.arange(rows.start, rows.stop) * step
        lobe = max(step, 1.0)
        return _interpolate(signal.values, signal.start, positions, lobe, math.ceil(self.lobes * lobe), self.kernel)


@njit(cache=True)
def _interpolate(values: Array, start: int, positions: Array, lobe: float, taps: int, kernel: Array) -> Array:
    """Values at absolute `positions`, from `taps` rows on each side, with a kernel whose lobes are `lobe` rows wide."""
    out = np.empty((len(positions), values.shape[1]))
    weights = np.empty((2, taps))
    for row in range(len(positions)):
        whole = int(positions[row])
        fraction, at, weight = positions[row] - whole, whole - start, 0.0
        for side in range(2):
            for tap in range(taps):
                place = (tap + (1 - fraction if side else fraction)) * (_STEPS_PER_LOBE / lobe)
                below = int(place)
                weights[side, tap] = kernel[below] + (place - below) * (kernel[below + 1] - kernel[below])
                weight += weights[side, tap]
        for channel in range(values.shape[1]):
            origin, total = values[at, channel] if at < len(values) else np.nan, 0.0
            for side in range(2):
                value, inside = 0.0, True
                for tap in range(taps):
                    source = at + 1 + tap if side else at - tap
                    inside = inside and 0 <= source < len(values)
                    if inside and np.isnan(values[source, channel]):
                        inside = False
                        if abs(source - at - fraction) <= lobe / 2:
                            total = np.nan
                    if inside:
                        value = values[source, channel] - origin
                    total += weights[side, tap] * value
            out[row, channel] = origin + total / weight
    return out
