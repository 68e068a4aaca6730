"""Telling a stuck sensor from a signal."""

import math

import numpy as np

from edrflow.blocks import Array, Block, Field, In, Out, Reach, Signal, Span, State


class MaskFlat(Block):
    """Makes a channel missing wherever it holds one value for too long, as an unplugged or saturated sensor does.

    A filter would ring into such a stretch, and a rate could be read from the ringing.
    """

    shortest_s: float = Field(10, gt=0, le=120, description="A value that is held this long is no measurement.")

    signal = In(Signal)
    live = Out()

    @property
    def steps(self) -> int:
        return max(math.ceil(self.shortest_s * self.signal.rate_hz), 1)

    def reach(self) -> Reach:
        around_s = (self.steps + 1) / self.signal.rate_hz
        return Reach(around_s, around_s)

    def process(self, state: State, span: Span, signal: Signal) -> Array:
        rows, steps = span.rows(self.signal.rate_hz), self.steps
        values = signal.take(rows.start - steps, rows.stop + steps)
        live = values[steps : steps + len(rows)].copy()
        for channel, samples in enumerate(values.T):
            lengths = np.diff(np.flatnonzero(samples[1:] != samples[:-1]) + 1, prepend=0, append=len(samples))
            live[np.repeat(lengths > steps, lengths)[steps : steps + len(rows)], channel] = np.nan
        return live
