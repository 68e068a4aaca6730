"""Welch's averaged periodogram."""

from functools import cached_property
from typing import Literal

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from edrflow.blocks import Array, Field, In, Misfit, Out, Signal, Sliding, Spectra
from edrflow.blocks.bands import frequency_grid
from edrflow.blocks.statistics import count, mean

_LARGEST_TRANSFORM = 4_000_000  # Samples in a segment times frequencies.
_TAPER_DEPTH = {"none": 0.0, "hamming": 0.46, "hann": 0.5}


class Welch(Sliding):
    """Power spectra of a centred window: the mean periodogram of its overlapping, linearly detrended segments.

    Segments with a gap, and flat ones, are left out. There is no spectrum where the wave itself is missing.
    """

    window_s: float = Field(42.0, ge=1, le=600, description="The stretch that one spectrum describes.")
    step_s: float = Field(5.0, ge=0.25, le=600, description="Time between spectra.")
    segment_s: float = Field(12.0, ge=1, le=600, description="Length of a segment, if the window is no shorter.")
    overlap: float = Field(0.5, ge=0, le=0.9, description="The share of a segment that the next one repeats.")
    taper: Literal["none", "hamming", "hann"] = Field("none", description="The weighting of each segment.")
    low_hz: float = Field(0.075, ge=0, le=100, description="The lowest frequency.")
    high_hz: float = Field(1.0, gt=0, le=100, description="The highest frequency.")
    spacing_hz: float = Field(0.005, ge=0.0001, le=10, description="Distance between frequencies.")
    unit_power: bool = Field(True, description="Give each segment a power of 1 in the band, so that none dominates.")
    least_share: float = Field(0.3, gt=0, le=1, description="The share of segments that a spectrum needs.")

    wave = In(Signal, quantity="respiration")
    spectra = Out(Spectra, unit=None, frequencies_hz=lambda self: self.frequencies)

    @cached_property
    def frequencies(self) -> Array:
        return frequency_grid(self.low_hz, self.high_hz, self.spacing_hz)

    @property
    def segment(self) -> int:
        """Samples in a segment."""
        return round(min(self.segment_s, self.window_s) * self.wave.rate_hz)

    @cached_property
    def basis(self) -> Array:
        """Samples x tapered cosines, then sines, scaled to give a one-sided density."""
        samples, depth = np.arange(self.segment), _TAPER_DEPTH[self.taper]
        taper = 1 - depth - depth * np.cos(2 * np.pi * samples / self.segment)
        taper *= np.sqrt(2 / (self.wave.rate_hz * np.sum(taper**2)))
        phases = 2 * np.pi * np.outer(samples / self.wave.rate_hz, self.frequencies)
        return np.asarray(taper[:, None] * np.hstack([np.cos(phases), np.sin(phases)]))

    def check(self) -> None:
        self.below_nyquist("high_hz")
        if self.segment < 4:
            raise Misfit(f"a segment holds {self.segment} samples, but needs 4. Lengthen it.", "segment_s")
        if self.segment * len(self.frequencies) > _LARGEST_TRANSFORM:
            raise Misfit(
                f"segments of {self.segment} samples at {len(self.frequencies)} frequencies are too much work. "
                "Put a resample block before this one, or widen spacing_hz."
            )

    def measure(self, windows: Array) -> Array:
        hop = max(round(self.segment * (1 - self.overlap)), 1)
        segments = sliding_window_view(windows, self.segment, axis=-1)[..., ::hop, :]
        power = _periodograms(np.array(segments).reshape(-1, self.segment), self.basis)
        if self.unit_power:
            power /= power.sum(axis=-1, keepdims=True) * self.spacing_hz
        power = power.reshape(*segments.shape[:-1], -1).swapaxes(-1, -2)
        enough = count(power[..., 0, :]) >= self.least_share * segments.shape[-2]
        present = ~np.isnan(windows[..., windows.shape[-1] // 2])
        return np.where((enough & present)[..., None], mean(power), np.nan)


@njit(cache=True)
def _periodograms(segments: Array, basis: Array) -> Array:
    """A direct transform, because it takes any frequencies and rounds alike in every batch."""
    length, size = basis.shape[0], basis.shape[1] // 2
    power, sums = np.empty((len(segments), size)), np.empty(2 * size)
    middle = (length - 1) / 2
    for row in range(len(segments)):
        level = slope = rest = 0.0
        origin = segments[row, 0]
        for at in range(length):
            level += (segments[row, at] - origin) / length
            slope += (segments[row, at] - origin) * (at - middle) * 12 / (length * (length * length - 1.0))
        for column in range(2 * size):
            sums[column] = 0.0
        for at in range(length):
            value = segments[row, at] - origin - level - slope * (at - middle)
            rest = max(rest, abs(value))
            for column in range(2 * size):
                sums[column] += value * basis[at, column]
        flat = rest <= 1e-13 * (abs(origin) + abs(level))  # Nothing but rounding is left.
        for column in range(size):
            power[row, column] = np.nan if flat else sums[column] ** 2 + sums[size + column] ** 2
    return power
