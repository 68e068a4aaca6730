"""The noise that each beat carries, measured where there is no QRS complex."""

import numpy as np

from edrflow.blocks import AroundEvents, Array, Events, Field, In, Out, Signal, State

_RATE_HZ = 250
# The slope per second of the signal, smoothed as `beat_shape` smooths it.
_SLOPE = np.convolve(np.convolve(np.ones(5), np.ones(4)) / 20, [-_RATE_HZ / 2, 0, _RATE_HZ / 2])


class SlopeNoise(AroundEvents):
    """The root-mean-square noise in each lead's slope, between 80 and 260 ms after each beat.

    That stretch repeats from beat to beat and breathing hardly changes it, so what differs from the beat before
    is noise. The closer of the last two beats is taken, so that an ectopic beat does not spoil the next one.
    """

    least_hz: float = Field(
        90, gt=0, le=1000, description="At a lower sampling rate the noise is missing: aliasing adds an unknown amount."
    )

    ecg = In(Signal, quantity="ecg")
    beats = In(Events, quantity="beats")
    noise = Out(
        Events,
        quantity="beat_feature",
        channels=lambda self: [f"{lead}_noise" for lead in self.ecg.channels],
        note=lambda self: f"The QRS complex can only be measured at {self.least_hz:g} Hz or more." * self.too_coarse,
    )

    @property
    def too_coarse(self) -> bool:
        return self.ecg.rate_hz < self.least_hz

    def extent(self) -> tuple[float, float]:
        return -0.06, 0.28

    def segment_hz(self) -> float:
        return _RATE_HZ

    def initial(self) -> State:
        return State(last=np.full((2, len(self.ecg.channels), len(self.offsets()) - len(_SLOPE) + 1), np.nan))

    def update(self, state: State, segments: Array) -> Array:
        if self.too_coarse:
            return np.full(segments.shape[:2], np.nan)
        length = state.last.shape[-1]
        slopes = sum(weight * segments[..., tap : tap + length] for tap, weight in enumerate(_SLOPE))
        slopes = np.concatenate([state.last, slopes])
        state.last = slopes[-2:].copy()
        powers = [((slopes[2:] - earlier) ** 2).mean(axis=-1) for earlier in (slopes[1:-1], slopes[:-2])]
        return np.asarray(np.sqrt(np.fmin(*powers) / 2))
