"""Recursive filters: causal, or run forwards and backwards over a bounded look-ahead."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numba import njit

from edrflow.blocks import Array, Block, Field, In, Misfit, Out, Reach, Signal, Span, State
from edrflow.blocks.bands import check_band
from edrflow.schemas.streams import index_at

_SETTLED = 1e-3  # The look-ahead lasts until the slowest pole has decayed to this.
_LONGEST_LOOKAHEAD_S = 3600.0


class _Filter(Block):
    """Second-order sections. Each stretch between gaps is filtered as if its edge values went on for ever."""

    causal: bool = Field(False, description="Filter once, forwards: no latency, but the phase is not zero.")
    lookahead_s: float | None = Field(
        None,
        gt=0,
        le=_LONGEST_LOOKAHEAD_S,
        description="How far ahead the backward pass starts; the latency is 1.5 times this. "
        "By default, the time in which the filter settles to 0.1 %.",
    )

    signal = In(Signal)
    filtered = Out()

    offset_gain: ClassVar[float] = 1.0
    """The gain at 0 Hz."""

    def design(self) -> Array:
        """The second-order sections."""
        raise NotImplementedError

    def butterworth(self, order: int, edges_hz: Any, kind: str) -> Array:
        from scipy.signal import butter

        return np.asarray(butter(order, edges_hz, kind, fs=self.signal.rate_hz, output="sos"))

    @cached_property
    def sections(self) -> Array:
        return np.ascontiguousarray(self.design())

    @cached_property
    def settling_s(self) -> float:
        radius = max(abs(np.roots(section[3:])).max() for section in self.sections)
        samples = math.log(_SETTLED) / math.log(max(radius, _SETTLED)) if radius < 1 else math.inf
        return (samples + 2 * len(self.sections)) / self.signal.rate_hz

    def check(self) -> None:
        if self.settling_s > _LONGEST_LOOKAHEAD_S:
            raise Misfit(
                f"this filter would ring for more than {_LONGEST_LOOKAHEAD_S:g} s. Lower its order, widen its band, "
                "or move its edges away from 0 Hz and from half the sampling rate."
            )

    def reach(self) -> Reach:
        if self.causal:
            return Reach()
        lookahead_s = max(self.lookahead_s or self.settling_s, 2 / self.signal.rate_hz)
        return Reach(0.0, lookahead_s, lookahead_s / 2)

    def initial(self) -> State:
        return State(memory=np.full((len(self.signal.channels), 1 + 2 * len(self.sections)), np.nan))

    def process(self, state: State, span: Span, signal: Signal) -> Array:
        if self.causal:
            return _forwards(self.sections, self.offset_gain, span.of(signal).values, state.memory)
        rate, (_, lookahead_s, tile_s) = self.signal.rate_hz, self.reach()
        rows, margin = span.rows(rate), math.floor(lookahead_s * rate) - 1
        tiles = range(round(span.start / tile_s), index_at(span.stop, 1 / tile_s))
        edges = np.array([*(index_at(tile * tile_s, rate) for tile in tiles), rows.stop]) - rows.start
        values = signal.take(rows.start, rows.stop + margin)
        due = _forwards(self.sections, self.offset_gain, values[: len(rows)], state.memory)
        ahead = _forwards(self.sections, self.offset_gain, values[len(rows) :], state.memory.copy())
        return _backwards(self.sections, self.offset_gain, np.concatenate([due, ahead]), edges, margin)


class Lowpass(_Filter):
    """Butterworth low-pass filter, with zero phase unless it is causal."""

    high_hz: float = Field(1.0, ge=0.001, le=5000, description="The highest frequency that passes.")
    order: int = Field(2, ge=1, le=8, description="Order of one pass.")

    def check(self) -> None:
        self.below_nyquist("high_hz")
        super().check()

    def design(self) -> Array:
        return self.butterworth(self.order, self.high_hz, "lowpass")


class Highpass(_Filter):
    """Butterworth high-pass filter, with zero phase unless it is causal."""

    low_hz: float = Field(0.5, ge=0.001, le=5000, description="The lowest frequency that passes.")
    order: int = Field(2, ge=1, le=8, description="Order of one pass.")

    offset_gain: ClassVar[float] = 0.0

    def check(self) -> None:
        self.below_nyquist("low_hz")
        super().check()

    def design(self) -> Array:
        return self.butterworth(self.order, self.low_hz, "highpass")


class Bandpass(_Filter):
    """Butterworth band-pass filter, with zero phase unless it is causal."""

    low_hz: float = Field(3.0, ge=0.001, le=5000, description="The lowest frequency that passes.")
    high_hz: float = Field(25.0, ge=0.001, le=5000, description="The highest frequency that passes.")
    order: int = Field(2, ge=1, le=8, description="Order of each edge, in one pass.")

    offset_gain: ClassVar[float] = 0.0

    def check(self) -> None:
        check_band(self.low_hz, self.high_hz)
        self.below_nyquist("high_hz")
        super().check()

    def design(self) -> Array:
        return self.butterworth(self.order, (self.low_hz, self.high_hz), "bandpass")


class Notch(_Filter):
    """Removes one frequency, such as mains hum, with zero phase unless it is causal."""

    frequency_hz: float = Field(50.0, ge=0.001, le=5000, description="The frequency to remove.")
    width_hz: float = Field(2.0, ge=0.001, le=100, description="Width of the band in which one pass halves the power.")

    def check(self) -> None:
        self.below_nyquist("frequency_hz")
        self.below_nyquist("width_hz")
        super().check()

    def design(self) -> Array:
        from scipy.signal import iirnotch

        return np.hstack(iirnotch(self.frequency_hz, self.frequency_hz / self.width_hz, fs=self.signal.rate_hz))[None]


@njit(cache=True)
def _scan(sections: Array, offset_gain: float, values: Array, memory: Array, out: Array) -> None:
    """Filter one channel. `memory` is the stretch's first value, or NaN before one, then each section's two delays.

    Filtering the distance from that value starts the filter at rest, and keeps a large offset out of the rounding.
    """
    origin = memory[0]
    for row in range(len(values)):
        if np.isnan(origin):
            origin = values[row]
            for delay in range(1, len(memory)):
                memory[delay] = 0.0
        value = values[row] - origin
        for at in range(len(sections)):
            result = sections[at, 0] * value + memory[2 * at + 1]
            if abs(result) < 1e-200:  # Ringing that decays into subnormal numbers is very slow to compute.
                result = 0.0
            memory[2 * at + 1] = sections[at, 1] * value + memory[2 * at + 2] - sections[at, 4] * result
            memory[2 * at + 2] = sections[at, 2] * value - sections[at, 5] * result
            value = result
        if not np.isfinite(value):
            origin = np.nan
        out[row] = value + offset_gain * origin
    memory[0] = origin


@njit(cache=True)
def _forwards(sections: Array, offset_gain: float, values: Array, memory: Array) -> Array:
    out = np.empty(values.shape)
    for channel in range(values.shape[1]):
        _scan(sections, offset_gain, values[:, channel], memory[channel], out[:, channel])
    return out


@njit(cache=True)
def _backwards(sections: Array, offset_gain: float, values: Array, edges: Array, margin: int) -> Array:
    """Filter each tile between two `edges` in reverse, starting `margin` rows after it."""
    out = np.empty(values.shape)
    memory = np.empty(1 + 2 * len(sections))
    for tile in range(len(edges) - 1):
        first, stop = edges[tile], edges[tile + 1] + margin
        for channel in range(values.shape[1]):
            memory[0] = np.nan
            # What this writes in the margin, the next tile overwrites.
            _scan(sections, offset_gain, values[first:stop, channel][::-1], memory, out[first:stop, channel][::-1])
    return out[: edges[-1]]
