"""The shape of each beat, measured after aligning it to the beats before."""

import numpy as np
from numba import njit

from edrflow.blocks import AroundEvents, Array, Events, Field, In, Out, Reach, Signal, State

FEATURES = ("size", "steepness", "up", "down", "width", "centre", "early", "late", "area", "t_wave", "emg")

# Lengths are samples at _RATE_HZ, and places count from the start of an aligned beat.
_RATE_HZ = 250
_R, _END = 25, 90  # 100 ms before the beat's time, and 260 ms after.
_ONSET, _OFFSET = _R - 15, _R + 16  # The QRS complex.
_COMPARED = _R + 40  # Likeness stops here, short of the next beat at any heart rate.
_SEARCH = 10
_STREAK = 6  # So many odd beats in a row, all alike, are the new normal.
_SMOOTHING = np.convolve(np.ones(5), np.ones(4)) / 20  # Nulls at 50 and 62.5 Hz take out mains hum.
_MARGIN = _SEARCH + 2 + len(_SMOOTHING) // 2


class BeatShape(AroundEvents):
    """Eleven measures of each beat in each lead, which breathing changes by moving the heart and filling the lungs.

    Each beat is first aligned, to a fraction of a sample, with a running template of its lead. The measures are
    the QRS complex's `size`, `steepness`, `up` and `down` slopes, `width`, `centre` of energy, `early` and `late`
    parts and `area`, the rise of the `t_wave`, and the `emg` (muscle noise) after it. Heights count from the line
    through the baseline on either side of the complex, since wander would pass for slow breathing.

    The measures are missing for a beat unlike the template, such as a ventricular one. A new shape that becomes the
    usual one, as after turning over, replaces the template.

    `likeness` is each beat's correlation with the closer of its lead's two commonest shapes. It is lowered if the
    beat differs in size from the last of that shape, or if the shape is a slow wave or a step and no QRS complex.
    """

    memory_beats: int = Field(30, ge=2, le=1000, description="About how many beats make a template.")
    tolerance: float = Field(
        5.0, ge=1, le=100, description="A beat is odd if it differs from the template this many times more than usual."
    )
    always_like: float = Field(0.9, ge=0.5, lt=1, description="A beat with this likeness or more is never odd.")

    batch_s: float = Field(0.0, ge=0, le=60, description="Gathering beats this long saves time live, and adds latency.")

    ecg = In(Signal, quantity="ecg")
    beats = In(Events, quantity="beats")
    features = Out(
        Events,
        quantity="beat_feature",
        channels=lambda self: [f"{lead}_{feature}" for lead in self.ecg.channels for feature in FEATURES],
    )
    likeness = Out(Events, quantity="beat_feature")

    def extent(self) -> tuple[float, float]:
        return (_R + _MARGIN) / _RATE_HZ, (_END - _R + _MARGIN) / _RATE_HZ

    def segment_hz(self) -> float:
        return _RATE_HZ

    def reach(self) -> Reach:
        return super().reach()._replace(hop_s=self.batch_s)

    def initial(self) -> State:
        leads = len(self.ecg.channels)
        shapes = {"templates": (2, _COMPARED), "votes": (2,), "sizes": (2,), "usual": (), "streaks": ()}
        return State(**{name: np.zeros((leads, *shape)) for name, shape in shapes.items()})

    def update(self, state: State, segments: Array) -> dict[str, Array]:
        features = np.full((*segments.shape[:2], len(FEATURES)), np.nan)
        likeness = np.full(segments.shape[:2], np.nan)
        settings = float(self.memory_beats), self.tolerance, self.always_like
        memory = state.templates, state.votes, state.sizes, state.usual, state.streaks
        _follow(segments, _SMOOTHING, *memory, *settings, features, likeness)
        return {"features": features.reshape(len(segments), -1), "likeness": likeness}


@njit(cache=True, error_model="numpy")
def _follow(
    segments: Array, smoothing: Array, templates: Array, votes: Array, sizes: Array, usual: Array, streaks: Array,
    memory: float, tolerance: float, always_like: float, features: Array, likeness: Array,
) -> None:  # fmt: skip
    """Each lead has a template and a rival, which gathers the odd beats and takes over if they outvote the rest."""
    smooth = np.empty(segments.shape[2] - len(smoothing) + 1)
    wave, slope, scores = np.empty(_END), np.empty(_COMPARED), np.empty(2 * _SEARCH + 1)
    for beat in range(segments.shape[0]):
        for lead in range(segments.shape[1]):
            raw, shapes, vote, last = segments[beat, lead], templates[lead], votes[lead], sizes[lead]
            if not _smooth(raw, smoothing, smooth):
                continue
            like, size = _align(smooth, shapes[0], last[0], scores, wave, slope)
            if np.isnan(like):
                continue
            # This follows the lowest third of the differences: lasting noise widens the limit, and bigeminy does not.
            usual[lead] *= 1.1 if 1 - like > usual[lead] else 1 / 1.1**2
            usual[lead] = min(max(usual[lead], (1 - always_like) / tolerance), 0.5 / tolerance)
            which = closer = 0
            if vote[0] and 1 - like > tolerance * usual[lead]:
                other, size = _align(smooth, shapes[1], last[1], scores, wave, slope)
                if np.isnan(other):
                    continue
                which, closer, like = 1, int(other > like), max(like, other)
                if other < 0.7:
                    vote[1] = streaks[lead] = 0.0
            if vote[0]:
                likeness[beat, lead] = like * _spikiness(shapes[closer])
            vote[0], vote[1] = vote[0] * (1 - 1 / memory), vote[1] * (1 - 1 / memory)
            vote[which], last[which], streaks[lead] = vote[which] + 1, size, which * (streaks[lead] + 1)
            for at in range(_COMPARED):
                shapes[which, at] += (slope[at] - shapes[which, at]) / vote[which]
            if which == 0:
                _measure(wave, shapes[0], raw, features[beat, lead])
            elif vote[1] > 1.5 * vote[0] or streaks[lead] >= _STREAK:
                vote[0], vote[1], streaks[lead] = vote[1], min(vote[0], vote[1]), 0.0
                last[0], last[1] = last[1], last[0]
                for at in range(_COMPARED):
                    shapes[0, at], shapes[1, at] = shapes[1, at], shapes[0, at]


@njit(cache=True, error_model="numpy")
def _spikiness(template: Array) -> float:
    """1 for slopes that gather in the middle and lead back to where they began; less for a wave or a step."""
    middle = whole = net = travel = 1e-300
    for at in range(_COMPARED):
        middle += template[at] ** 2 if _ONSET <= at < _OFFSET else 0.0
        whole, net, travel = whole + template[at] ** 2, net + template[at], travel + abs(template[at])
    return min(middle / whole / 0.65, (1 - abs(net) / travel) / 0.3, 1.0)


@njit(cache=True, error_model="numpy")
def _smooth(raw: Array, weights: Array, smooth: Array) -> bool:
    """Whether the segment is whole, and varies by more than rounding."""
    for at in range(len(smooth)):
        smooth[at] = 0.0
    for tap in range(len(weights)):
        weight, shifted = weights[tap], raw[tap:]
        for at in range(len(smooth)):
            smooth[at] += weight * shifted[at]
    travel = 0.0
    for at in range(0, len(smooth) - 1, 2):
        travel += abs(smooth[at + 1] - smooth[0])
    return bool(travel > 1e-12 * abs(smooth[0]) and np.isfinite(travel + smooth[-1]))


@njit(cache=True, error_model="numpy")
def _align(
    smooth: Array, template: Array, last_size: float, scores: Array, wave: Array, slope: Array
) -> tuple[float, float]:
    """Shift a beat on to a template of slopes. Fills `wave` and the unit `slope`; gives its likeness and size."""
    for lag in range(len(scores)):
        scores[lag] = 0.0
    for at in range(_ONSET, _OFFSET):
        weight, later, earlier = template[at], smooth[at + 3 :], smooth[at + 1 :]
        for lag in range(len(scores)):
            scores[lag] += weight * (later[lag] - earlier[lag])
    best = _SEARCH
    for lag in range(1, len(scores) - 1):
        if scores[lag] > scores[best]:
            best = lag
    bend = 2 * scores[best] - scores[best - 1] - scores[best + 1]
    shift = best + (min(max((scores[best + 1] - scores[best - 1]) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)

    part, near = shift - int(shift), smooth[int(shift) + 1 :]
    a, b = -part * (part - 1) * (part - 2) / 6, (part + 1) * (part - 1) * (part - 2) / 2
    c, d = -(part + 1) * part * (part - 2) / 2, (part + 1) * part * (part - 1) / 6
    for at in range(_END):
        wave[at] = a * near[at] + b * near[at + 1] + c * near[at + 2] + d * near[at + 3]

    # Slopes lean a little towards the detector's time, or the template would drift away from it over hours.
    lean = min(max(0.02 * (shift - _SEARCH), -0.05), 0.05)
    energy = shared = norm = slope[0] = 0.0
    for at in range(1, _COMPARED):
        slope[at] = wave[at + 1] - wave[at - 1] - 2 * lean * (wave[at + 1] - 2 * wave[at] + wave[at - 1])
        energy += slope[at] ** 2
        shared += slope[at] * template[at]
        norm += template[at] ** 2
    scale = 1 / np.sqrt(energy)
    for at in range(_COMPARED):
        slope[at] *= scale
    steadiness = np.exp(-1.5 * np.log(scale * last_size) ** 2)  # 0.99 for a change of 8 %, and 0.5 for twice the size.
    return steadiness * shared * scale / np.sqrt(norm + 1e-300), 1 / scale


@njit(cache=True, error_model="numpy")
def _measure(wave: Array, template: Array, raw: Array, out: Array) -> None:
    tilt = level = energy = moment = steep = up = down = rising = falling = muscle = 0.0
    for at in range(1, 8):  # From the stretch before the complex to its mirror image after it.
        tilt += (wave[2 * _R - at] - wave[at]) / (7 * (2 * _R - 8))
    for at in range(_ONSET, _OFFSET):
        level += wave[at] / (_OFFSET - _ONSET)
    for at in range(_ONSET, _OFFSET):
        slope, weight = wave[at + 1] - wave[at - 1], template[at] ** 2
        power = (wave[at] - level - tilt * (at - _R)) ** 2
        energy, moment, steep = energy + power, moment + power * (at - _R), steep + slope**2
        if template[at] > 0:
            up, rising = up + weight * slope, rising + weight
        else:
            down, falling = down + weight * slope, falling + weight
    for at in range(_MARGIN + _R + 22, _MARGIN + _END):
        muscle += (raw[at + 1] - 2 * raw[at] + raw[at - 1]) ** 2
    out[0] = np.sqrt(energy / (_OFFSET - _ONSET))
    out[1] = np.sqrt(steep / (_OFFSET - _ONSET)) * _RATE_HZ / 2
    out[2] = up / rising * _RATE_HZ / 2
    out[3] = down / falling * _RATE_HZ / 2
    out[4] = out[0] / out[1]
    out[5] = moment / energy / _RATE_HZ
    for at in range(1, _END):
        wave[at] += wave[at - 1]  # From here on a running sum, whose differences are means.
    out[6] = (wave[_R - 4] - wave[_R - 10]) / 6 - (wave[_ONSET + 3] - wave[_ONSET - 1]) / 4 - 7 * tilt
    out[7] = (wave[_R + 9] - wave[_R + 3]) / 6 - (wave[_OFFSET - 1] - wave[_OFFSET - 5]) / 4 + 7 * tilt
    out[8] = (level - (wave[7] - wave[0]) / 7 - tilt * (_R - 4)) * (_OFFSET - _ONSET) / _RATE_HZ
    out[9] = (wave[_END - 1] - wave[_END - 21]) / 20 - (wave[_R + 34] - wave[_R + 19]) / 15
    out[10] = np.sqrt(muscle / (_END - _R - 22))
