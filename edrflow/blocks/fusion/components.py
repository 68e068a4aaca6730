"""The mixtures of features that show one person's breathing best, learned from the recording itself."""

import numpy as np
from numba import njit

from edrflow.blocks import Array, Block, Events, Field, In, Misfit, Out, Reach, Signal, Span, State

_MOST_FEATURES = 4096


class TunedComponents(Block):
    """Weighted sums of standardised features, with the greatest share of their power at a given breathing rate.

    The weights are generalised eigenvectors of two running covariances: of the features at the rate, and of all
    that they hold. So they cancel noise that features have in common. They are learned from the past alone, so a
    rough rate will do, and its mistakes are not copied. Components have about unit variance and an arbitrary sign.
    """

    count: int = Field(2, ge=1, le=8, description="How many components, best first.")
    window_s: float = Field(18.0, ge=2, le=300, description="The time, up to each rate, that the rate describes.")
    memory_s: float = Field(240.0, ge=10, le=86400, description="About how much of the past sets the weights.")
    shrinkage: float = Field(0.04, ge=0.001, le=100, description="Noise assumed in each feature, against overfitting.")

    features = In(Events, quantity="beat_feature")
    rate = In(Signal, quantity="breathing_rate", channels=("rate_per_min",))
    components = Out(channels=lambda self: [f"component_{number + 1}" for number in range(self.count)], unit=None)

    def check(self) -> None:
        if len(self.features.channels) > _MOST_FEATURES:
            raise Misfit(f"it mixes at most {_MOST_FEATURES} features. Choose fewer leads with --channels.", "features")

    def initial(self) -> State:
        size = len(self.features.channels)
        return State(covariances=np.zeros((2, size, size)), weights=np.eye(self.count, size), seen=np.zeros(2))

    def reach(self) -> Reach:
        return Reach(self.window_s + 1e-6, 1e-6)

    def process(self, state: State, span: Span, features: Events, rate: Signal) -> tuple[Array, Array] | None:
        due, rates = span.of(features), span.of(rate)
        if not len(due) and not len(rates):
            return None
        times, hertz = rates.times, rates["rate_per_min"] / 60
        # Each rate's weights serve the beats from its time until the next rate's.
        edges = [0, *due.times.searchsorted(times - 1e-7), len(due)]
        firsts, stops = features.times.searchsorted([times - self.window_s, times])
        keep = np.exp(-1 / (self.memory_s * self.rate.rate_hz))
        out = np.empty((len(due), self.count))
        _mix(due.values[: edges[1]], state.weights, out)
        for row in range(len(times)):
            if hertz[row] > 0 and stops[row] - firsts[row] >= 4:
                inside = slice(firsts[row], stops[row])
                ages = times[row] - features.times[inside]
                _observe(ages, features.values[inside], self.window_s, hertz[row], keep, state.covariances, state.seen)
                ridge = self.shrinkage + 8 * self.rate.rate_hz / state.seen[0]
                _improve(state.covariances, ridge, state.seen[1], state.weights)
            _mix(due.values[edges[row + 1] : edges[row + 2]], state.weights, out[edges[row + 1] :])
        return due.times, out


@njit(cache=True)
def _mix(values: Array, weights: Array, out: Array) -> None:
    """A missing feature counts as its mean, zero, unless nearly all the weight is on missing ones."""
    for beat in range(len(values)):
        for component in range(len(weights)):
            total = present = whole = 0.0
            for at in range(values.shape[1]):
                weight = weights[component, at]
                whole += weight**2
                if not np.isnan(values[beat, at]):
                    total, present = total + weight * values[beat, at], present + weight**2
            out[beat, component] = total if present > 0.2 * whole else np.nan


@njit(cache=True)
def _observe(ages: Array, values: Array, window_s: float, hertz: float, keep: float, sums: Array, seen: Array) -> None:
    """Add one window to the covariance at the rate, `sums[0]`, and to the whole one, `sums[1]`."""
    size = values.shape[1]
    terms, real, imaginary = np.empty(size), np.zeros(size), np.zeros(size)
    seen[0], seen[1] = keep * seen[0] + 1, keep * seen[1]
    for beat in range(len(ages)):
        taper = 4 * ages[beat] / window_s * (1 - ages[beat] / window_s)
        cos, sin = np.cos(2 * np.pi * hertz * ages[beat]), np.sin(2 * np.pi * hertz * ages[beat])
        seen[1] += taper**2
        for at in range(size):
            terms[at] = 0.0 if np.isnan(values[beat, at]) else taper * values[beat, at]
            real[at] += cos * terms[at]
            imaginary[at] += sin * terms[at]
        fade = 1.0 if beat else keep
        for row in range(size):
            line, term = sums[1, row], terms[row]
            for at in range(size):
                line[at] = fade * line[at] + term * terms[at]
    for row in range(size):
        for at in range(size):
            sums[0, row, at] = keep * sums[0, row, at] + real[row] * real[at] + imaginary[row] * imaginary[at]


@njit(cache=True, error_model="numpy")
def _improve(sums: Array, ridge: float, beats: float, weights: Array) -> None:
    """One step of subspace iteration, which follows the eigenvectors without ever flipping their sign."""
    size, largest, strongest = weights.shape[1], 0.0, 0
    for at in range(size):
        largest = max(largest, sums[1, at, at])
        strongest = at if sums[0, at, at] > sums[0, strongest, strongest] else strongest
    if not largest > 0:
        return
    lower = np.empty((size, size))  # The Cholesky factor of the whole covariance.
    for row in range(size):
        for at in range(row + 1):
            rest = sums[1, row, at] - _dot(lower[row], lower[at], at)
            lower[row, at] = rest / lower[at, at] if at < row else np.sqrt(rest + ridge * largest)
    white = np.empty(weights.shape)
    for component in range(len(weights)):
        old, new = weights[component], white[component]
        old[(strongest + component) % size] += 1e-9  # Weights that rest on a dead lead get away from it.
        for row in range(size):
            new[row] = (_dot(sums[0, row], old, size) - _dot(lower[row], new, row)) / lower[row, row]
        for better in range(component):
            overlap = _dot(white[better], new, size)
            for at in range(size):
                new[at] -= overlap * white[better, at]
        norm = np.sqrt(_dot(new, new, size)) + 1e-300
        for at in range(size):
            new[at] /= norm
            old[at] = new[at] * np.sqrt(beats)
        for row in range(size - 1, -1, -1):
            old[row] /= lower[row, row]
            for at in range(row):
                old[at] -= lower[row, at] * old[row]


@njit(cache=True)
def _dot(first: Array, second: Array, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += first[at] * second[at]
    return total
