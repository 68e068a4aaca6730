"""The default QRS detector."""

from functools import cached_property

import numpy as np

from edrflow.blocks import Array, Block, Events, Field, In, Misfit, Out, Reach, Signal, Span, State
from edrflow.blocks.beats import choice, envelopes
from edrflow.schemas.streams import index_at

_BANDS_HZ = ((5.0, 15.0), (15.0, 30.0))
_LOWEST_HZ = 50
_PIECE_FRAMES = 2**14
_SHIFT_S = 0.08
_W = [0.14, 0.12]


class QrsDetector(Block):
    """Finds QRS complexes in any number of leads, whatever their scale and polarity, and none in noise."""

    refractory_ms: float = Field(200, ge=160, le=1000, description="The shortest time between two beats.")

    ecg = In(Signal, quantity="ecg")
    beats = Out(Events, quantity="beats", channels=())

    def check(self) -> None:
        if self.ecg.rate_hz < _LOWEST_HZ:
            raise Misfit(
                f"finding QRS complexes needs an ECG sampled at {_LOWEST_HZ} Hz or more, but this one is at "
                f"{self.ecg.rate_hz:g} Hz. Check the sampling rate (--fs), or use a faster recording.",
                "ecg",
            )

    def initial(self) -> State:
        bands = len(_BANDS_HZ) * len(self.ecg.channels)
        return State(levels=np.zeros(bands), signs=np.zeros(bands), rhythm=np.array([-100.0, 0.0, 0.8, 0.1, 0.0]))

    def reach(self) -> Reach:
        return Reach(history_s=2.8, lookahead_s=2.4, hop_s=0.1)

    @cached_property
    def _kernels(self) -> Array:
        rate = self.ecg.rate_hz
        return np.array([envelopes.band_kernel(*band, round(_W[1] * rate), rate) for band in _BANDS_HZ])

    def process(self, state: State, span: Span, ecg: Signal) -> Array:
        stride = max(int(self.ecg.rate_hz / 100), 1)
        rate = self.ecg.rate_hz / stride
        first, stop = index_at(span.start + _SHIFT_S, rate) if span.start else 0, index_at(span.stop + _SHIFT_S, rate)
        found = [
            self._find(state, ecg, stride, start, min(start + _PIECE_FRAMES, stop))
            for start in range(first, stop, _PIECE_FRAMES)
        ]
        times = np.round(np.concatenate([np.empty(0), *found]), 4)
        return times[(times >= 0) & (times < (span.stop if span.last else np.inf))]

    def _find(self, state: State, ecg: Signal, stride: int, first: int, stop: int) -> Array:
        rate = self.ecg.rate_hz / stride
        cell, flat = int(0.2 * rate), round(0.1 * self.ecg.rate_hz)
        origin, cells = (first // cell - 9) * cell, stop // cell - first // cell + 21
        margin = flat + self._kernels.shape[1] // 2
        samples = ecg.take(origin * stride - margin, (origin + cells * cell - 1) * stride + margin + 1)
        waves = envelopes.band_waves(samples, self._kernels, stride, flat)
        half = round(_W[0] / 2 * rate)
        window = np.cos(np.arange(-half, half + 1) / (half + 1) * np.pi / 2)
        heights = envelopes.envelopes(waves, window)
        tops, floors = np.zeros((2, len(waves), cells))
        blend = np.zeros(cells * cell)
        for band in range(len(waves)):
            envelopes.survey(heights[band], cell, tops[band], floors[band], blend)
        places = np.empty(len(blend), dtype=np.int64)
        places = places[: envelopes.peaks(blend, round(0.08 * rate), places)]
        low, high = places.searchsorted((first - origin, stop - origin))
        times = np.empty(high - low)
        count = choice.choose(
            places, low, high, origin, rate, cell, self.refractory_ms / 1000, waves, heights, tops, floors,
            state.levels, state.signs, state.rhythm, times, choice.K
        )  # fmt: skip
        return times[:count]
