"""Noticing mains hum on its way to blocks that it misleads."""

from __future__ import annotations

from collections import Counter

import numpy as np

from edrflow.graphs.dag import Dag
from edrflow.schemas import Array, Signal, Stream

_MAINS_HZ = (50, 60)
_WINDOW_S, _EVERY_S, _WITHIN_HZ = 4, 60, 0.75
_LEAST_POWER = 0.25
"""The hum's share of a lead's power, in a window that counts as humming."""
_LEAST_WINDOWS = 0.25


class Hum:
    """Listens to the first seconds of each minute of one input, if a block that `minds_hum` reads it unfiltered."""

    def __init__(self, dag: Dag, name: str) -> None:
        self.name = name
        self.ports = [
            f"{'NODE' if '/' in label else label}.in.{port}"
            for label, node in dag.nodes.items()
            for port, wire in node.sources.items()
            if node.block.minds_hum and wire.node == name
        ]
        self.parts: list[Array] = []
        self.windows = 0
        self.humming: Counter[tuple[int, str]] = Counter()

    def hear(self, chunk: Stream) -> None:
        if not (self.ports and isinstance(chunk, Signal) and chunk.spec.rate_hz > 2 * min(_MAINS_HZ)):
            return
        size, every = (round(seconds * chunk.spec.rate_hz) for seconds in (_WINDOW_S, _EVERY_S))
        for start in range(chunk.start // every * every, chunk.stop, every):
            if start + size > chunk.start:
                self.parts.append(chunk.values[max(start - chunk.start, 0) : start + size - chunk.start].astype(float))
                if start + size <= chunk.stop:
                    self._judge(Signal(chunk.spec, np.concatenate(self.parts)))
                    self.parts = []

    def _judge(self, window: Signal) -> None:
        with np.errstate(all="ignore"):
            waves = (window.values - window.values.mean(axis=0)) * np.hanning(len(window))[:, None]
            power = abs(np.fft.rfft(waves, axis=0)) ** 2
        frequencies = np.fft.rfftfreq(len(window), 1 / window.spec.rate_hz)
        total = power[frequencies > 3].sum(axis=0)  # Without the baseline's wander.
        self.windows += bool((total > 0).any())
        for mains_hz in (hz for hz in _MAINS_HZ if 2 * hz < window.spec.rate_hz):
            loud = power[abs(frequencies - mains_hz) <= _WITHIN_HZ].sum(axis=0) > _LEAST_POWER * total
            self.humming.update((mains_hz, window.spec.channels[at]) for at in np.flatnonzero(loud))

    def warnings(self) -> list[str]:
        """The worst lead, with the settings that put a notch in the way."""
        rewired = " ".join(f"--set {port}=no_hum" for port in dict.fromkeys(self.ports))
        return [
            f'"{lead}" has strong mains hum at {mains_hz} Hz, which misleads this method. Remove it with '
            f'--set "no_hum={{block: notch, in: {self.name}, frequency_hz: {mains_hz}}}" {rewired}'
            for (mains_hz, lead), count in self.humming.most_common(1)
            if count >= _LEAST_WINDOWS * self.windows
        ]
