"""Following the breathing rate through spectra with a hidden Markov model."""

from functools import cached_property

import numpy as np
from numba import njit

from edrflow.blocks import Array, Field, Out, Reach, Signal, Span, Spectra, State
from edrflow.blocks.cutting import latest
from edrflow.blocks.rates.peak import RatePicker
from edrflow.blocks.statistics import mean

_USUAL_HZ = 0.25
_CALM_HZ = 110 / 60


class MarkovTracker(RatePicker):
    """The likeliest rate, given all earlier spectra and a few later ones, and the probability that it is right.

    The rate is taken to drift, faster when it is higher, and now and then to jump. A spectrum (the mean of its
    channels) over its own mean is the log-likelihood of a tone in noise. The output is the posterior's median, and
    `confidence` is the posterior's mass near it. A frame without a spectrum has no rate.

    A heart rate casts doubt on rates above half of it, which mostly mirror those below, and in exercise on slow
    breathing: under a third of what the heart rate exceeds 110/min by.
    """

    lag_s: float = Field(8.0, ge=0, le=60, description="How long to wait for later evidence.")
    drift_per_min: float = Field(0.7, ge=0.01, le=60, description="The usual change in a second, at 15 breaths/min.")
    jump_every_s: float = Field(1000.0, ge=1, le=1e9, description="Mean time between jumps to any other rate.")
    evidence_s: float = Field(2.5, ge=0.1, le=600, description="Spectra over this long count as one likelihood.")
    doubt: float = Field(0.4, ge=0, le=1, description="Scales power at rates that the heart rate makes unlikely.")
    harmonic: float = Field(
        0.5, ge=0, le=1, description="How far a peak is backed by one at twice its rate, as uneven breaths give."
    )
    within_per_min: float = Field(2.0, gt=0, le=60, description="How near to the truth `confidence` calls right.")

    rate = Out(Signal, quantity="breathing_rate", unit="/min", channels=("rate_per_min", "confidence"))

    @cached_property
    def steps(self) -> Array:
        """From x to: the chance of drifting between two frequencies in one frame."""
        hertz = self.frequencies
        spread = self.drift_per_min / 60 / np.sqrt(self.spectra.rate_hz) * (np.maximum(hertz, 0.05) / _USUAL_HZ) ** 0.7
        distance = (hertz - hertz[:, None]) / spread[:, None]
        chances = np.where(abs(distance) < 4.5, np.exp(-0.5 * np.minimum(distance**2, 100)), 0)
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    @cached_property
    def doubles(self) -> Array:
        """Where twice each frequency is, as far as the spectra reach."""
        hertz = self.frequencies
        return np.rint(np.interp(2 * hertz[2 * hertz <= hertz[-1]], hertz, np.arange(len(hertz)))).astype(int)

    def initial(self) -> State:
        return State(belief=np.full(len(self.frequencies), 1 / len(self.frequencies)))

    def reach(self) -> Reach:
        history_s, lookahead_s, _ = super().reach()
        return Reach(history_s, lookahead_s + self.lag / self.spectra.rate_hz)

    @property
    def lag(self) -> int:
        return int(self.lag_s * self.spectra.rate_hz + 1e-9)

    def process(self, state: State, span: Span, spectra: Spectra, heart_rate: Signal | None = None) -> Array:
        rows, step_s = span.rows(self.spectra.rate_hz), 1 / self.spectra.rate_hz
        if not rows:
            return np.empty((0, 2))
        frames = Spectra(self.spectra, spectra.take(rows.start, rows.stop + self.lag), rows.start)
        power = frames.values[:, 0] if len(self.spectra.channels) == 1 else mean(frames.values.swapaxes(1, 2))
        power = np.where(self.band & (power > 0), power, 0)
        evidence = power * (self.band.sum() / power.sum(axis=1, keepdims=True))
        lower = evidence[:, : len(self.doubles)]
        lower += self.harmonic * np.maximum(np.minimum(lower, evidence[:, self.doubles]) - 1, 0)
        if heart_rate is not None:
            evidence *= self._plausibility(frames.times, heart_rate)
        evidence -= evidence.max(axis=1, keepdims=True)
        likelihoods = np.exp(np.maximum(evidence * (step_s / self.evidence_s), -100)) * self.band
        jump = 1 - np.exp(-step_s / self.jump_every_s)
        out = np.full((len(rows), 2), np.nan)
        moves = self.steps, self.steps.T.copy()
        _track(likelihoods, *moves, jump, 60 * self.frequencies, self.within_per_min, state.belief, out)
        return out

    def _plausibility(self, times: Array, heart_rate: Signal) -> Array:
        """Times x frequencies: how far a peak can be believed at this heart rate. Fully, where that is missing."""
        heart_hz = latest(heart_rate, times)[:, :1] / 60
        doubtful = (self.frequencies > heart_hz / 2) | (self.frequencies < (heart_hz - _CALM_HZ) / 3)
        return np.where(doubtful, self.doubt, 1.0)


@njit(cache=True)
def _track(
    likelihoods: Array, forwards: Array, backwards: Array, jump: float, rates: Array, within: float,
    belief: Array, out: Array,
) -> None:  # fmt: skip
    size = len(belief)
    later, scratch = np.empty(size), np.empty(size)
    for row in range(len(out)):
        _move(belief, forwards, jump, scratch)
        _weigh(belief, likelihoods[row])
        if np.isnan(likelihoods[row, 0]):
            continue
        for at in range(size):
            later[at] = 1.0
        for ahead in range(len(likelihoods) - len(out), 0, -1):
            _weigh(later, likelihoods[row + ahead])
            _move(later, backwards, jump, scratch)
        _weigh(later, belief)
        below, at = 0.0, 0
        while below + later[at] < 0.5:
            below, at = below + later[at], at + 1
        spacing = rates[min(at + 1, size - 1)] - rates[max(min(at, size - 2), 0)] + 1e-300
        rate = rates[at] + spacing * ((0.5 - below) / later[at] - 0.5)
        near = 0.0
        for at in range(size):
            near += later[at] * min(max((within - abs(rates[at] - rate)) / spacing + 0.5, 0.0), 1.0)
        out[row, 0], out[row, 1] = rate, min(near, 1.0)


@njit(cache=True)
def _move(chances: Array, steps: Array, jump: float, scratch: Array) -> None:
    """One frame's drift and jumps, of chances that sum to one."""
    for at in range(len(chances)):
        scratch[at], chances[at] = (1 - jump) * chances[at], jump / len(chances)
    for source in range(len(chances)):
        line, chance = steps[source], scratch[source]
        for at in range(len(chances)):
            chances[at] += chance * line[at]


@njit(cache=True)
def _weigh(chances: Array, likelihood: Array) -> None:
    """Bayes' rule. A missing likelihood says nothing."""
    total, known = 0.0, not np.isnan(likelihood[0])
    for at in range(len(chances)):
        chances[at] *= likelihood[at] if known else 1.0
        total += chances[at]
    scale = 1 / total
    for at in range(len(chances)):
        chances[at] *= scale
