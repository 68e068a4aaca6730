"""Where an ECG can be trusted, and what follows where it cannot."""

from typing import Any

import numpy as np
from numba import njit

from edrflow.blocks import Array, Block, Episodes, Events, Field, In, Marking, Out, Reach, Signal, Span, State
from edrflow.schemas.streams import TICK, Stream


class BeatQuality(Block):
    """From 0 to 1: the mean likeness of nearby beats to their template, in the best lead. 0 where beats stop.

    Heartbeats repeat their shape, whatever the rhythm, and peaks of noise do not.
    """

    window_s: float = Field(10.0, ge=1, le=600, description="Length of the centred window.")
    step_s: float = Field(1.0, ge=0.1, le=600, description="Time between outputs.")
    longest_wait_s: float = Field(3.0, ge=0.5, le=60, description="With no beat this soon before and after, it is 0.")

    likeness = In(Events, quantity="beat_feature")
    quality = Out(Signal, quantity="quality", channels=("quality",), rate_hz=lambda self: 1 / self.step_s)

    def reach(self) -> Reach:
        around_s = max(self.window_s / 2, self.longest_wait_s) + 1e-6
        return Reach(around_s, around_s)

    def process(self, state: State, span: Span, likeness: Events) -> Array:
        times, half, wait = span.times(self.quality.rate_hz), self.window_s / 2, self.longest_wait_s
        seen = ~np.isnan(likeness.values).all(axis=1)
        beats = likeness.times[seen]
        first, early, now, late, stop = beats.searchsorted(times + np.array([[-half], [-wait], [0], [wait], [half]]))
        # The ends of the recording are no gaps.
        before = (now > early) | (times < wait)
        after = (late > now) | (times + wait > span.stop if span.last else False)
        return np.where(before & after, _best_mean(likeness.values[seen], first, stop), 0.0)


@njit(cache=True)
def _best_mean(values: Array, firsts: Array, stops: Array) -> Array:
    best = np.zeros(len(firsts))
    for row in range(len(firsts)):
        for lead in range(values.shape[1]):
            total, count = 0.0, 0
            for at in range(firsts[row], stops[row]):
                if not np.isnan(values[at, lead]):
                    total, count = total + values[at, lead], count + 1
            if count >= 2 and 2 * count >= stops[row] - firsts[row]:
                best[row] = min(max(best[row], total / count), 1.0)
    return best


class LowQuality(Marking):
    """The stretches in which quality is too low, or missing."""

    least: float = Field(0.6, ge=0, le=1, description="The lowest usable quality.")

    quality = In(Signal, quantity="quality")
    unusable = Out(Episodes, quantity="unusable", labels=("unusable",))

    def mark(self, quality: Array) -> Array:
        return np.where(quality[:, 0] >= self.least, -1, 0)


class Withhold(Block):
    """A signal that is missing, or events that are dropped, during episodes such as unusable ones."""

    signal = In(Signal, Events)
    episodes = In(Episodes)
    kept = Out()

    def initial(self) -> State:
        return State(open=0)

    def reach(self) -> Reach:
        return Reach(lookahead_s=1e-6)

    def process(self, state: State, span: Span, signal: Stream, episodes: Episodes) -> Any:
        rows, news = span.of(signal), span.ahead(episodes)
        counts = np.cumsum([state.open, *np.where(np.isnan(news["end_s"]), news.times <= news["start_s"], -1)])
        state.open = int(counts[-1])
        inside = counts[news.times.searchsorted(rows.times + TICK)] > 0
        if self.signal.kind is Events:
            return rows.times[~inside], rows.values[~inside]
        return np.where(inside[:, None], np.nan, rows.values)
