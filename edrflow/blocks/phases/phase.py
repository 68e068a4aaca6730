"""Where in its cycle a rhythm is at each moment."""

import numpy as np

from edrflow.blocks import Array, Block, Events, Field, In, Out, Reach, Signal, Span, State
from edrflow.blocks.filters.analytic import Analytic


class HilbertPhase(Analytic):
    """The phase of a wave that swings about zero, from -π to π: 0 at its peaks, missing where it is flat."""

    wave = In(Signal)
    phase = Out(quantity="phase", unit="rad")

    def derive(self, values: Array) -> Array:
        return np.where(values == 0, np.nan, np.angle(values))


class EventPhase(Block):
    """A phase that rises in a straight line from -π at one event to π at the next. Missing in a long interval."""

    rate_hz: float = Field(20.0, ge=0.1, le=1000, description="Sampling rate of the output.")
    longest_s: float = Field(3.0, gt=0, le=600, description="Events further apart than this are not one cycle.")

    events = In(Events)
    phase = Out(Signal, quantity="phase", unit="rad", channels=("phase",), rate_hz=lambda self: self.rate_hz)

    def reach(self) -> Reach:
        return Reach(self.longest_s + 1e-6, self.longest_s + 1e-6)

    def process(self, state: State, span: Span, events: Events) -> Array:
        times, edges = span.times(self.rate_hz), np.concatenate([[-np.inf], events.times, [np.inf]])
        following = edges.searchsorted(times, side="right")
        start, cycle_s = edges[following - 1], edges[following] - edges[following - 1]
        return np.where(cycle_s <= self.longest_s, np.pi * (2 * (times - start) / cycle_s - 1), np.nan)
