"""Apneas and hypopneas: falls in the depth of breathing."""

from typing import Any

import numpy as np

from edrflow.blocks import Block, Episodes, Field, In, Misfit, Out, Signal, Span, State

_NONE, _APNEA, _HYPOPNEA, _UNUSABLE = -1, 0, 1, 2
# An apnea ends at this many times the depth that opens one, and only for sure, so noise does not split it.
_RESUMED = 1.5
_LEAD_IN_S = 15  # A hypopnea that deepens to an apnea within this time was the start of that apnea.


class DepthFalls(Block):
    """Apneas, hypopneas and unusable time, from a depth that dips only for whole events, as `relative_depth` does.

    An event is a fall from breathing that was seen: none opens straight after unusable time. One fall is one
    event. A hypopnea that soon deepens is announced again as an apnea, with the same start, and the shallow
    breaths after an apnea are no hypopnea.
    """

    apnea_depth: float = Field(0.15, ge=0, le=0.5, description="At this depth or less, breathing has stopped.")
    hypopnea_fall_pct: float = Field(30, gt=0, lt=100, description="A hypopnea is a fall of at least this, for sure.")
    longest_s: float = Field(
        120, ge=10, le=600, description="Events end here, and the rest of an apnea is unusable time."
    )

    depth = In(Signal, quantity="depth", channels=("depth", "upper_bound"))
    apneas = Out(Episodes, quantity="apneas", labels=("apnea", "hypopnea"))
    unusable = Out(Episodes, quantity="unusable", labels=("unusable",))

    def check(self) -> None:
        if self.apnea_depth >= 1 - self.hypopnea_fall_pct / 100:
            raise Misfit("apnea_depth must be under the depth of a hypopnea. Lower either parameter.", "apnea_depth")

    def initial(self) -> State:
        return State(label=_NONE, since=0.0, seen=False, recovered=False)

    def process(self, state: State, span: Span, depth: Signal) -> dict[str, Any]:
        rows, news = span.of(depth), []
        for time, level, bound in zip(*(a.tolist() for a in (rows.times, rows["depth"], rows["upper_bound"]))):  # noqa: B905
            label = self._label(state, time, level, bound)
            if label == state.label:
                continue
            if (state.label, label) != (_HYPOPNEA, _APNEA) or time - state.since > _LEAD_IN_S:
                news.append((time, state.since, time, state.label))
                state.since = time
            news.append((time, state.since, np.nan, label))
            state.label = label
        if span.last:
            news.append((span.stop, state.since, span.stop, state.label))
        table = np.array(news).reshape(-1, 4)
        events, lost = table[np.isin(table[:, 3], (_APNEA, _HYPOPNEA))], table[table[:, 3] == _UNUSABLE]
        return {"apneas": (events[:, 0], events[:, 1:]), "unusable": (lost[:, 0], lost[:, 1:] * (1, 1, 0))}

    def _label(self, state: State, time: float, level: float, bound: float) -> int:
        """`seen`: breathing was visible a moment ago. `recovered`: it has been at full depth since the last event."""
        in_time = time - state.since < self.longest_s
        if np.isnan(level + bound):
            state.seen = state.recovered = False
            return _UNUSABLE
        lower_bound = 2 * level - bound
        if level <= self.apnea_depth * (1 if state.seen else _RESUMED) or (
            state.label == _APNEA and lower_bound <= self.apnea_depth
        ):
            paused = state.seen or (state.label == _APNEA and in_time)
            state.seen = state.recovered = False
            return _APNEA if paused else _UNUSABLE
        fall, state.seen = self.hypopnea_fall_pct / 100, True
        if bound > 1 - fall and level > 1 - fall / _RESUMED:
            state.recovered = True
        elif (state.recovered and bound <= 1 - fall) or (state.label == _HYPOPNEA and in_time):
            state.recovered = False
            return _HYPOPNEA
        return _NONE
