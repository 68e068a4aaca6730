"""From an ECG to the envelopes of its QRS bands, and the peaks in them that might be beats.

All of it is finite and has no memory, so a value is the same in whichever piece of the recording it is computed,
and neither a gap nor a spike reaches further than the filters are long.
"""

import numpy as np
from numba import njit

from edrflow.schemas import Array

FLOOR_CELLS = (4, 2)
"""The cells before and after its own that a cell's noise floor is taken from."""
BEAT_SPREAD = 0.1
"""Beats differ from each other, so a noise floor under this share of their height makes a band no better."""


def band_kernel(low_hz: float, high_hz: float, half: int, rate_hz: float) -> Array:
    """A zero-phase band-pass of `2 * half` taps, to be applied to a signal's first differences."""
    times = np.arange(-half, half + 1) / rate_hz
    taper = np.kaiser(2 * half + 1, 5.0)
    wide, narrow = (np.sinc(2 * min(edge, 0.48 * rate_hz) * times) * taper for edge in (high_hz, low_hz))
    return np.asarray(-np.cumsum(wide / wide.sum() - narrow / narrow.sum())[:-1])


@njit(cache=True)
def differences(ecg: Array, flat: int, steps: Array) -> None:
    """Fill `steps` with a lead's first differences: zero in a gap, and into and out of `flat` equal samples."""
    run = 0
    for at in range(len(steps)):
        step = ecg[at + 1] - ecg[at]
        if step == 0:
            run += 1
            if run == flat and at >= flat:
                steps[at - flat] = 0.0
        else:
            if run >= flat or not abs(step) < 1e100:
                step = 0.0
            run = 0
        steps[at] = step


@njit(cache=True)
def add_filtered(values: Array, kernel: Array, total: Array) -> None:
    """Add a correlation to `total`. Tap by tap, which runs in parallel without reordering any sum."""
    for first in range(0, len(total), 1024):
        part = total[first : first + 1024]
        for tap in range(len(kernel)):
            weight, shifted = kernel[tap], values[first + tap :]
            for at in range(len(part)):
                part[at] += weight * shifted[at]


def band_waves(ecg: Array, kernels: Array, stride: int, flat: int) -> Array:
    """Bands x frames, lead after lead: every `stride`th sample, short of `flat` and half a kernel at each end."""
    taps = kernels.shape[1]
    frames = (len(ecg) - 2 * flat - taps - 1) // stride + 1
    waves = np.zeros((ecg.shape[1], len(kernels), frames))
    steps = np.empty(len(ecg) - 1)
    for lead, bands in zip(ecg.T, waves, strict=True):
        differences(np.require(lead, float, "CW"), flat, steps)
        for phase in range(stride):
            values = np.ascontiguousarray(steps[flat + phase :: stride])
            for kernel, wave in zip(kernels, bands, strict=True):
                add_filtered(values, kernel[phase::stride].copy(), wave)
    return waves.reshape(-1, frames)


def envelopes(waves: Array, window: Array) -> Array:
    """The root mean square under a sliding window; zero where the window does not fit."""
    power, half = np.zeros(waves.shape), len(window) // 2
    for wave, total in zip(waves, power, strict=True):
        add_filtered(wave * wave, window, total[half:-half])
    return np.sqrt(power, out=power)


@njit(cache=True, error_model="numpy")
def survey(envelope: Array, cell: int, tops: Array, floors: Array, blend: Array) -> None:
    """Note one band's highest value and noise floor in each cell, and add it to the blend by its clarity.

    Every cell holds a quiet moment between complexes, however fast the heart. The floor is the mean of those
    moments in the cells around, without the empty cells and the loudest one.
    """
    lows = np.empty(len(tops))
    for number in range(len(tops)):
        part = envelope[number * cell : (number + 1) * cell]
        low = top = part[0]
        for at in range(cell):
            low, top = min(low, part[at]), max(top, part[at])
        lows[number], tops[number] = low, top
    before = 0.0
    for number in range(FLOOR_CELLS[0], len(tops) - FLOOR_CELLS[1]):
        total = loudest = top = count = 0.0
        for other in range(number - FLOOR_CELLS[0], number + FLOOR_CELLS[1] + 1):
            total += min(lows[other], loudest)
            loudest, top = max(loudest, lows[other]), max(top, tops[other])
            count += lows[other] > 0
        floor = floors[number] = total / (count - 1) if count > 1 else loudest
        weight = top / (floor**2 + (BEAT_SPREAD * top) ** 2) if top > 1e-100 else 0.0
        part, sums = envelope[number * cell :], blend[number * cell :]
        slope = (weight - before) / cell
        for at in range(cell):
            sums[at] += part[at] * (before + slope * at)
        before = weight


@njit(cache=True)
def peaks(values: Array, apart: int, found: Array) -> int:
    """Fill `found` with the places that are higher than all within `apart` of them, and give their number."""
    count, at = 0, apart
    while at < len(values) - apart:
        step = 1
        while step <= apart and values[at + step] <= values[at]:
            step += 1
        if step > apart:
            back = 1
            while back <= apart and values[at - back] < values[at]:
                back += 1
            if back > apart:
                found[count] = at
                count += 1
        at += step
    return count
