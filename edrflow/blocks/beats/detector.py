"""The default QRS detector: which peaks are beats, by their height and by how they fit the rhythm."""

from functools import cached_property

import numpy as np
from numba import njit

from edrflow.blocks import Array, State
from edrflow.blocks.beats.envelopes import TINY, Peaks, merit, smoothed
from edrflow.blocks.beats.frame import HORIZON_S, _Detector

_LAST, _HEIGHT, _USUAL, _UNEVENNESS, _CLARITY = range(5)
K = np.array(
    [
        0.22,
        2.0,
        0.7,
        0.5,
        0.33,
        0.15,
        0.36,
        0.45,
        10.0,
        5.0,
        1.0,
        0.1,
        0.35,
        0.6,
        0.25,
        14.0,
        0.5,
        0.25,
        0.3,
        2.0,
        0.8,
        0.33,
        0.7,
        0.1,
        0.15,
        1.3,
    ]
)
B = [(5.0, 15.0), (15.0, 30.0)]
W = [0.07]


class QrsDetector(_Detector):
    """Finds QRS complexes in any number of leads, whatever their scale and polarity, and none in noise.

    Each lead's bands at 5-15 and 15-30 Hz count by how clear they are at the moment. Tall peaks are beats, and
    doubtful ones are settled by the rhythm. A beat's time is that of its main wave.
    """

    def bands_hz(self) -> list[tuple[float, float]]:
        return B

    @cached_property
    def _window(self) -> Array:
        half = round(W[0] * self.frame_hz)
        return np.cos(np.arange(-half, half + 1) / (half + 1) * np.pi / 2)

    def envelopes(self, waves: Array) -> tuple[Array, Array]:
        power = smoothed(waves * waves, self._window)
        return waves, np.sqrt(power, out=power)

    def initial(self) -> State:
        levels = np.zeros(2 * len(self.ecg.channels))
        return State(**vars(super().initial()), levels=levels, rhythm=np.array([-100.0, 0.0, 0.8, 0.1, 0.0]))

    def choose(self, state: State, waves: Array, peaks: Peaks, times: Array, due: range) -> Array:
        chosen = np.zeros(len(times), dtype=bool)
        _choose(
            times, *peaks[1:], due.start, due.stop, self.refractory_ms / 1000,
            state.levels, state.rhythm, np.empty((3, len(times))), chosen, K
        )  # fmt: skip
        return chosen


@njit(cache=True, error_model="numpy")
def _misfit(interval: float, usual: float, K) -> float:
    return min(abs(interval - usual) / (interval + usual), K[4])


@njit(cache=True, error_model="numpy")
def _cost(gap: float, first: float, second: float, usual: float, pull: float, K) -> float:
    cost = pull * _misfit(gap, usual, K) + K[20] * min(max((min(K[21], K[22] * usual) - gap) / 0.1, 0.0), 1.0)
    if (gap < K[6] and second < K[7] * first) or (gap < 0.3 and first < K[18] * second):
        cost += K[16]
    return cost


@njit(cache=True, error_model="numpy")
def _choose(times, heights, floors, behind, ahead, first, stop, refractory_s, levels, rhythm, path, chosen, K):
    when, sizes, gains = path[0], path[1], path[2]
    for peak in range(first, stop):
        since = times[peak] - rhythm[_LAST]
        if since < refractory_s:
            continue
        for low in range(0, len(levels), 2):
            high = low + 1
            here, coming = heights[peak, low] + heights[peak, high], ahead[peak, low] + ahead[peak, high]
            faded = coming < K[12] * (levels[low] + levels[high])
            clear = here > K[8] * (floors[peak, low] + floors[peak, high]) and 2 * here > coming
            sharp = heights[peak, high] > K[13] * min(levels[high] / levels[low], 0.6) * heights[peak, low]
            anew = (rhythm[_CLARITY] < K[9] and (faded or since > 3)) or (faded and clear and sharp) or since > 30
            for band in range(low, low + 2):
                least = K[17] * min(behind[peak, band], ahead[peak, band])
                levels[band] = ahead[peak, band] if anew else max(levels[band], least)

        viable, usual, clarity = 0, rhythm[_USUAL], 0.0
        for other in range(peak, len(times)):
            if times[other] - times[peak] > HORIZON_S:
                break
            total = height = noise = 0.0
            for band in range(len(levels)):
                level, scale = levels[band] + TINY, min(levels[band], ahead[peak, band])
                weight = merit(scale, floors[other, band]) * scale / level
                total += weight
                height += weight * heights[other, band] / level
                noise += weight * floors[other, band] / level
            height, noise = height / total, noise / total
            gain = min(height, 1.0) + K[23] * min(height / 2, 1.0) - min(K[0] + K[1] * noise, K[2])
            if other == peak:
                clarity = height / (noise + TINY)
            if gain > -K[5] and height > K[19] * noise:
                when[viable], sizes[viable], gains[viable] = times[other], height, gain
                viable += 1
            elif other == peak:
                break

        pull = K[3] * K[11] / (K[11] + rhythm[_UNEVENNESS])
        best, pick = -pull * _misfit(max(since + HORIZON_S, usual), usual, K), -1
        for one in range(viable - 1, -1, -1):
            rest = -pull * _misfit(max(times[peak] + HORIZON_S - when[one], usual), usual, K)
            for other in range(one + 1, viable):
                gap = when[other] - when[one]
                if gap >= refractory_s:
                    rest = max(rest, gains[other] - _cost(gap, sizes[one], sizes[other], usual, pull, K))
            gains[one] += rest
            worth = gains[one] - _cost(when[one] - rhythm[_LAST], rhythm[_HEIGHT], sizes[one], usual, pull, K)
            if worth >= best:
                best, pick = worth, one
        if pick != 0:
            continue

        chosen[peak] = True
        if since < 3:
            rhythm[_UNEVENNESS] += 0.1 * (_misfit(since, usual, K) - rhythm[_UNEVENNESS])
            rhythm[_USUAL] += 0.2 * (min(since, 1.5 * usual) - usual)
        rhythm[_LAST], rhythm[_HEIGHT] = times[peak], sizes[0]
        rhythm[_CLARITY] += K[14] * (min(clarity, K[15]) - rhythm[_CLARITY])
        for band in range(len(levels)):
            if ahead[peak, band] > TINY:
                levels[band] += K[24] * (
                    min(max(heights[peak, band], 0.5 * levels[band]), K[25] * levels[band]) - levels[band]
                )
