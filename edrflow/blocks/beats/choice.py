"""Which peaks of the envelopes are beats: by height, by clarity, and by how they fit the rhythm."""

import numpy as np
from numba import njit

from edrflow.blocks.beats.envelopes import BEAT_SPREAD
from edrflow.schemas import Array

HORIZON_S = 1.2
"""A peak is judged together with those that follow it within this time."""
AHEAD_CELLS = 8
LAST, HEIGHT, INTERVAL, UNEVENNESS, TRUST = range(5)
K = np.array(
    [0.22, 2.0, 0.7, 0.5, 0.33, 0.15, 0.36, 0.45, 10.0, 5.0, 1.0, 0.1, 0.35, 0.6, 0.25, 14.0, 0.5, 0.25, 0.3, 1.0]
)


@njit(cache=True, error_model="numpy")
def _misfit(interval: float, usual: float, K) -> float:
    return min(abs(interval - usual) / (interval + usual), K[4])


@njit(cache=True, error_model="numpy")
def _mask(gap: float, first: float, second: float, usual: float, K) -> float:
    if gap < K[6] and second < K[7] * first:
        return K[16]
    if gap < 0.3 and first < K[18] * second:
        return K[16]
    return 0.0


@njit(cache=True, error_model="numpy")
def choose(
    places, first, stop, origin, rate, cell, refractory, waves, envelopes, tops, floors, levels, signs, rhythm, times, K
):
    bands, count = len(levels), 0
    ahead, weights = np.empty(bands), np.empty(bands)
    when, heights, gains = np.empty(64), np.empty(64), np.empty(64)
    for number in range(first, stop):
        place = places[number]
        now, own = (origin + place) / rate, place // cell
        since = now - rhythm[LAST]
        if since < refractory:
            continue
        for band in range(bands):
            top = behind = 0.0
            for other in range(AHEAD_CELLS + 1):
                top, behind = max(top, tops[band, own + other]), max(behind, tops[band, own - other])
            ahead[band] = top
            levels[band] = max(levels[band], K[17] * min(top, behind))
        for low in range(0, bands, 2):
            high = low + 1
            here = envelopes[low, place] + envelopes[high, place]
            faded = ahead[low] + ahead[high] < K[12] * (levels[low] + levels[high])
            clear = here > K[8] * (floors[low, own] + floors[high, own]) and 2 * here > ahead[low] + ahead[high]
            sharp = envelopes[high, place] > K[13] * min(levels[high] / levels[low], 0.6) * envelopes[low, place]
            if rhythm[TRUST] < K[9] and (faded or since > 3) or (faded and clear and sharp) or since > 30:
                levels[low], levels[high] = ahead[low], ahead[high]

        viable, usual, clarity = 0, rhythm[INTERVAL], 0.0
        pull = K[3] * K[11] / (K[11] + rhythm[UNEVENNESS])
        for other in range(number, len(places)):
            at = places[other]
            if at - place > HORIZON_S * rate:
                break
            total = height = noise = 0.0
            for band in range(bands):
                floor, level = floors[band, at // cell], levels[band]
                weight = 0.0
                if ahead[band] > 1e-100 and level > 1e-100:
                    scale = min(level, max(ahead[band], 0.0))
                    weight = 1 / ((floor / scale) ** 2 + BEAT_SPREAD**2) * scale / level
                    total += weight
                    height += weight * envelopes[band, at] / level
                    noise += weight * floor / level
                if other == number:
                    weights[band] = weight
            height, noise = height / total, noise / total
            threshold = min(K[0] + K[1] * noise, K[2])
            gain = min(height, K[10]) - threshold
            if other == number:
                clarity = height / (noise + 0.01 * height)
            if gain > -K[5] and height > K[19] * 2 * noise:
                when[viable], heights[viable], gains[viable] = (origin + at) / rate, height, gain
                viable += 1
            elif other == number:
                break
        if not viable:
            continue

        best, pick = -pull * _misfit(max(since + HORIZON_S, usual), usual, K), -1
        for one in range(viable - 1, -1, -1):
            rest = -pull * _misfit(max(now + HORIZON_S - when[one], usual), usual, K)
            for other in range(one + 1, viable):
                gap = when[other] - when[one]
                if gap >= refractory:
                    rest = max(
                        rest,
                        gains[other]
                        - pull * _misfit(gap, usual, K)
                        - _mask(gap, heights[one], heights[other], usual, K),
                    )
            gains[one] += rest
            gap = when[one] - rhythm[LAST]
            worth = gains[one] - pull * _misfit(gap, usual, K) - _mask(gap, rhythm[HEIGHT], heights[one], usual, K)
            if worth >= best:
                best, pick = worth, one
        if pick != 0:
            continue

        if since < 3:
            rhythm[UNEVENNESS] += 0.1 * (_misfit(since, usual, K) - rhythm[UNEVENNESS])
            rhythm[INTERVAL] += 0.2 * (min(since, 1.5 * usual) - usual)
        else:
            rhythm[TRUST] = min(rhythm[TRUST], K[9])
        rhythm[LAST], rhythm[HEIGHT] = now, heights[0]
        rhythm[TRUST] += K[14] * (min(clarity, K[15]) - rhythm[TRUST])
        for band in range(bands):
            if weights[band] > 0:
                weights[band] /= levels[band]
                levels[band] += 0.15 * (
                    min(max(envelopes[band, place], 0.5 * levels[band]), 1.3 * levels[band]) - levels[band]
                )
        time = (origin + place + _apex(waves, place, int(0.06 * rate), weights, signs)) / rate
        if rhythm[TRUST] > K[9] or clarity > K[8]:
            times[count] = time
            count += 1
    return count


@njit(cache=True, error_model="numpy")
def _apex(waves, place, reach, weights, signs):
    """Frames from `place` to the complex's main peak, which is the same wave in beat after beat."""
    blend = np.zeros(2 * reach + 3)
    start = place - reach - 1
    for band in range(0, len(signs), 2):
        up = down = 0.0
        for at in range(start, start + len(blend)):
            value = waves[band, at] + waves[band + 1, at]
            up, down = max(up, value), max(down, -value)
        if up + down > 0:
            lean = (up - down) / (up + down)
            signs[band] += 0.1 * (lean - signs[band])
            if signs[band + 1] * signs[band] <= -0.1 or signs[band + 1] == 0:
                signs[band + 1] = 1.0 if signs[band] > 0 else -1.0
            sign = -signs[band + 1] if lean * signs[band + 1] < -0.2 else signs[band + 1]
            weight = sign * (weights[band] + weights[band + 1])
            for at in range(len(blend)):
                blend[at] += weight * (waves[band, start + at] + waves[band + 1, start + at])
    top = 1
    for at in range(2, len(blend) - 1):
        if blend[at] > blend[top]:
            top = at
    bend = 2 * blend[top] - blend[top - 1] - blend[top + 1]
    shift = (blend[top + 1] - blend[top - 1]) / (2 * bend) if bend > 0 else 0.0
    return top - reach - 1 + min(max(shift, -0.5), 0.5)
