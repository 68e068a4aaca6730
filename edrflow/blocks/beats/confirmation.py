"""Timing the chosen peaks on the complex's main wave, and withholding them where there is only noise.

Noise has highest peaks too. But they do not stand clear of their surroundings, and do not look like each other.
"""

import numpy as np
from numba import njit

from edrflow.blocks import Array, State
from edrflow.blocks.beats.envelopes import TINY, Peaks, merit

SHIFT_S = 0.07
"""The furthest that the main wave is sought from the envelope's peak."""
_SHAPE_S = 0.14  # On each side of the main wave.
_REMEMBERED = 4  # Shapes: enough to recognise each kind of beat in bigeminy and trigeminy.
_LAST, _TRUST, _NEXT = range(3)
G = np.array([5.0, 0.85, 1.0, 4.0, -2.0, 0.6, 3.0])
LOG = np.zeros((100000, 2))


def initial(leads: int, rate_hz: float) -> State:
    """The state before any beat."""
    return State(
        leanings=np.zeros(leads),
        signs=np.zeros(leads),
        shapes=np.zeros((_REMEMBERED, 2 * round(_SHAPE_S * rate_hz) + 1)),
        belief=np.zeros(3),
    )


def confirm(state: State, waves: Array, peaks: Peaks, times: Array, chosen: Array, rate_hz: float) -> Array:
    """The times of the chosen peaks that are beats."""
    times, reach = times[chosen], int(SHIFT_S * rate_hz - 0.5)
    leads = waves.reshape(len(state.signs), -1, waves.shape[1]).sum(axis=1)
    blends = np.zeros((len(times), 2 * reach + state.shapes.shape[1] + 4))
    clarity, likeness, shifts = np.zeros((3, len(times)))
    heights, floors = peaks.heights[chosen], peaks.floors[chosen]
    _blend(leads, peaks.frames[chosen], heights, floors, reach, state.leanings, state.signs, blends, clarity)
    _compare(blends, reach, state.shapes, state.belief, np.empty(state.shapes.shape[1]), shifts, likeness)
    times += shifts / rate_hz
    if isinstance(LOG, list):
        LOG.append(np.c_[times, clarity, likeness])
    _believe(times, clarity, likeness, state.belief, G)
    return times[~np.isnan(times)]


@njit(cache=True, error_model="numpy")
def _blend(
    leads: Array, frames: Array, heights: Array, floors: Array, reach: int,
    leanings: Array, signs: Array, blends: Array, clarity: Array,
) -> None:  # fmt: skip
    """Add up each beat's leads by merit, main waves upwards, and note how many times its floor the beat is."""
    bands = heights.shape[1] // len(leads)
    for beat in range(len(frames)):
        merits = noise = 0.0
        for lead in range(len(leads)):
            weight = up = down = 0.0
            for band in range(lead * bands, (lead + 1) * bands):
                share = merit(heights[beat, band], floors[beat, band])
                weight += share
                noise += share * floors[beat, band] / (heights[beat, band] + TINY)
            merits += weight
            for at in range(frames[beat] - reach, frames[beat] + reach + 1):
                up, down = max(up, leads[lead, at]), max(down, -leads[lead, at])
            if up + down < TINY:
                continue
            # Where R and S are about equal, keep to one of them: a change would show as a jump in the intervals.
            leaning = (up - down) / (up + down)
            leanings[lead] += 0.1 * weight / bands * (leaning - leanings[lead])
            if signs[lead] == 0 or signs[lead] * leanings[lead] < -0.1:
                signs[lead] = 1.0 if leanings[lead] > 0 else -1.0
            weight *= (-signs[lead] if signs[lead] * leaning < -0.2 else signs[lead]) / (up + down)
            wave = leads[lead, frames[beat] - blends.shape[1] // 2 :]
            for at in range(blends.shape[1]):
                blends[beat, at] += weight * wave[at]
        clarity[beat] = merits / (noise + TINY)


@njit(cache=True, error_model="numpy")
def _compare(
    blends: Array, reach: int, shapes: Array, belief: Array, shape: Array, shifts: Array, likeness: Array
) -> None:
    """Find each blend's apex between frames, and its best correlation with the last few."""
    middle = blends.shape[1] // 2
    for beat in range(len(blends)):
        blend, top = blends[beat], middle
        for at in range(middle - reach, middle + reach + 1):
            if blend[at] > blend[top]:
                top = at
        bend = 2 * blend[top] - blend[top - 1] - blend[top + 1]
        apex = top + (min(max((blend[top + 1] - blend[top - 1]) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)
        shifts[beat] = apex - middle
        first, part, power = int(apex) - len(shape) // 2, apex - int(apex), TINY
        for at in range(len(shape)):
            shape[at] = blend[first + at] + part * (blend[first + at + 1] - blend[first + at])
            power += shape[at] * shape[at]
        scale, oldest = 1 / np.sqrt(power), int(belief[_NEXT])
        for other in range(len(shapes)):
            product = 0.0
            for at in range(len(shape)):
                product += shape[at] * shapes[other, at]
            likeness[beat] = max(likeness[beat], product * scale)
        for at in range(len(shape)):
            shapes[oldest, at] = shape[at] * scale
        belief[_NEXT] = (oldest + 1) % len(shapes)


@njit(cache=True, error_model="numpy")
def _believe(times: Array, clarity: Array, likeness: Array, belief: Array, G) -> None:
    for beat in range(len(times)):
        evidence = np.log(clarity[beat] / G[0] + TINY)
        if times[beat] - belief[_LAST] > G[6] or belief[_LAST] == 0:
            belief[_TRUST] = -G[5]
        else:
            evidence += G[2] * 0.5 * np.log((1 - G[1]) / (1.01 - likeness[beat]))
        belief[_LAST], belief[_TRUST] = times[beat], min(max(belief[_TRUST] + evidence, G[4]), G[3])
        if belief[_TRUST] <= 0:
            times[beat] = np.nan
