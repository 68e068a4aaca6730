"""Spectra straight from per-beat values, with no resampling."""

from functools import cached_property

import numpy as np
from numba import njit

from edrflow.blocks import Array, Block, Events, Field, In, Misfit, Out, Reach, Span, Spectra, State
from edrflow.blocks.bands import frequency_grid

_FEWEST_BEATS = 4
_LEAST_COVER = 0.3  # Of the window, from a channel's first value in it to its last.


class BeatPeriodogram(Block):
    """Each channel's tapered periodogram, taken at the beats' own times, and scaled so that white noise gives 1.

    Missing beats and an irregular rhythm need no interpolation. A channel with under four values in the window, or
    with values over less than 30 % of it, has no spectrum.
    """

    before_s: float = Field(9.0, ge=0, le=300, description="Length of the window before the time it is stamped with.")
    after_s: float = Field(9.0, ge=0, le=300, description="Its length after that time.")
    step_s: float = Field(2.0, ge=0.1, le=600, description="Time between spectra.")
    low_hz: float = Field(3 / 60, gt=0, le=10, description="The lowest frequency.")
    high_hz: float = Field(1.1, gt=0, le=10, description="The highest frequency.")
    spacing_hz: float = Field(1 / 60, gt=0, le=10, description="Distance between frequencies.")

    features = In(Events, quantity="beat_feature")
    spectra = Out(
        Spectra,
        quantity="respiration",
        rate_hz=lambda self: 1 / self.step_s,
        frequencies_hz=lambda self: self.frequencies,
    )

    @cached_property
    def frequencies(self) -> Array:
        return frequency_grid(self.low_hz, self.high_hz, self.spacing_hz)

    def check(self) -> None:
        if self.before_s + self.after_s < 1:
            raise Misfit("before_s and after_s make a window of under a second. Lengthen one.", "before_s")

    def reach(self) -> Reach:
        return Reach(self.before_s + 1e-6, self.after_s + 1e-6)

    def process(self, state: State, span: Span, features: Events) -> Array:
        times = span.times(self.spectra.rate_hz)
        starts, length_s = times - self.before_s, self.before_s + self.after_s
        firsts, stops = features.times.searchsorted([starts, times + self.after_s])
        power = np.empty((len(times), *self.spectra.row_shape))
        turns = _turns(features.times, self.low_hz, self.spacing_hz, len(self.frequencies))
        _transform(features.times, features.values, turns, firsts, stops, starts, length_s, power)
        return power


@njit(cache=True)
def _turns(times: Array, low_hz: float, spacing_hz: float, count: int) -> Array:
    """Beats x (cosines, then sines) at each frequency. Single precision is ample, and twice as fast."""
    turns = np.empty((len(times), 2 * count), dtype=np.float32)
    for beat in range(len(times)):
        angle = 2 * np.pi * times[beat]
        x, y = np.cos(angle * low_hz), np.sin(angle * low_hz)
        dx, dy = np.cos(angle * spacing_hz), np.sin(angle * spacing_hz)
        for at in range(count):
            turns[beat, at], turns[beat, count + at] = x, y
            x, y = x * dx - y * dy, x * dy + y * dx
    return turns


@njit(cache=True, error_model="numpy")
def _transform(
    times: Array, values: Array, turns: Array, firsts: Array, stops: Array, starts: Array, length_s: float, power: Array
) -> None:
    bins, most = power.shape[2], 0
    for frame in range(len(firsts)):
        most = max(most, stops[frame] - firsts[frame])
    taper, terms = np.empty(most), np.empty(most + 3, dtype=np.float32)
    sums = np.empty(2 * bins, dtype=np.float32)
    for frame in range(len(firsts)):
        first, count = firsts[frame], stops[frame] - firsts[frame]
        for at in range(count):
            place = (times[first + at] - starts[frame]) / length_s
            taper[at] = 4 * place * (1 - place)
        for channel in range(values.shape[1]):
            scale = _taper(times[first:], values[first:], channel, taper, count, length_s, terms)
            for at in range(2 * bins):
                sums[at] = 0.0
            for beat in range(0, count, 4):  # Four beats a pass save most of the traffic to memory.
                a, b, c, d = terms[beat], terms[beat + 1], terms[beat + 2], terms[beat + 3]
                row, last = first + beat, first + count - 1
                p, q, r, s = turns[row], turns[min(row + 1, last)], turns[min(row + 2, last)], turns[min(row + 3, last)]
                for at in range(2 * bins):
                    sums[at] += (a * p[at] + b * q[at]) + (c * r[at] + d * s[at])
            out, sines = power[frame, channel], sums[bins:]
            for at in range(bins):
                out[at] = (sums[at] * sums[at] + sines[at] * sines[at]) * scale


@njit(cache=True, error_model="numpy")
def _taper(times: Array, values: Array, channel: int, taper: Array, count: int, length_s: float, terms: Array) -> float:
    """Fills `terms` with a channel's centred, tapered values, and gives one over their energy."""
    total = weight = energy = 0.0
    present, begin, end = 0, np.inf, -np.inf
    for at in range(count):
        if not np.isnan(values[at, channel]):
            total, weight = total + taper[at] * values[at, channel], weight + taper[at]
            present, begin, end = present + 1, min(begin, times[at]), times[at]
    mean = total / weight
    for at in range(count):
        term = 0.0 if np.isnan(values[at, channel]) else taper[at] * (values[at, channel] - mean)
        terms[at], energy = term, energy + term * term
    terms[count] = terms[count + 1] = terms[count + 2] = 0.0
    enough = present >= _FEWEST_BEATS and end - begin >= _LEAST_COVER * length_s
    return 1 / energy if enough and energy > 1e-24 * mean * mean + 1e-36 else np.nan
