"""The phase synchronisation index, and the choice of a wave by it."""

from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from edrflow.blocks import Array, Block, Field, In, Misfit, Out, Reach, Signal, Sliding, Span, State, statistics
from edrflow.schemas.streams import TICK

_MOST_CHANNELS = 32


class PhaseSynchrony(Sliding):
    """How steady the difference of each pair of phases is over an epoch: 1 if it is constant, near 0 by chance.

    This is the length of the mean of exp(i difference). Each row is stamped with its epoch's start.
    """

    epoch_s: float = Field(30.0, ge=1, le=600, description="Length of the epochs, which follow one another.")
    least_share: float = Field(0.5, gt=0, le=1, description="The share of an epoch in which a pair needs both phases.")

    phases = In(Signal, quantity="phase")
    synchrony = Out(
        quantity="synchrony", channels=lambda self: [f"{a}-{b}" for a, b in combinations(self.phases.channels, 2)]
    )

    def check(self) -> None:
        if not 2 <= (count := len(self.phases.channels)) <= _MOST_CHANNELS:
            raise Misfit(f"it compares 2 to {_MOST_CHANNELS} phases, not {count}. Join or select some.", "phases")

    def extent(self) -> tuple[float, float]:
        return 0.0, self.epoch_s

    def grid_hz(self) -> float:
        return 1 / self.epoch_s

    def measure(self, windows: Array) -> Array:
        first, second = np.triu_indices(windows.shape[1], 1)
        difference = windows[:, first] - windows[:, second]
        index = np.hypot(statistics.mean(np.cos(difference)), statistics.mean(np.sin(difference)))
        enough = statistics.count(difference) >= self.least_share * windows.shape[-1]
        return np.where(enough, np.minimum(index, 1), np.nan)


class SelectBySynchrony(Block):
    """In each epoch, the one of the waves x, y, z, phi and theta that the agreement between axes vouches for, or none.

    With `best_pair` it is x if x-z is the best pair and above the threshold, else y if x-y or y-z is above it.
    With `mean_of_pairs` it is the first of x, y and z whose two pairs are above the threshold on average.
    With `angles` it is phi if x-y is the best pair and above the threshold, else theta if x-y or x-z is above it.
    """

    rule: Literal["best_pair", "mean_of_pairs", "angles"] = Field("best_pair", description="How a wave is chosen.")
    threshold: float = Field(0.7, ge=0, le=1, description="The index above which two axes agree.")

    waves = In(Signal, channels=("x", "y", "z", "phi", "theta"))
    synchrony = In(Signal, quantity="synchrony", channels=("x-y", "x-z", "y-z"))
    wave = Out(channels=lambda self: [self.waves.quantity])

    @cached_property
    def pairs(self) -> list[int]:
        return [self.synchrony.channels.index(pair) for pair in ("x-y", "x-z", "y-z")]

    def reach(self) -> Reach:
        return Reach(1 / self.synchrony.rate_hz + 1e-6, 1e-6)

    def process(self, state: State, span: Span, waves: Signal, synchrony: Signal) -> Array:
        waves = span.of(waves)
        if not len(waves):
            return np.empty(0)
        epochs = np.floor((waves.times + TICK) * self.synchrony.rate_hz).astype(int)
        indices = synchrony.take(epochs[0], epochs[-1] + 1)[epochs - epochs[0]]
        choices = self.choices(*np.nan_to_num(indices[:, self.pairs]).T)
        return np.select(list(choices.values()), [waves[name] for name in choices], np.nan)

    def choices(self, xy: Array, xz: Array, yz: Array) -> dict[str, Array]:
        """Where each wave qualifies, in order of preference."""
        least = self.threshold
        if self.rule == "best_pair":
            return {"x": (xz > xy) & (xz > yz) & (xz > least), "y": (xy > least) | (yz > least)}
        if self.rule == "mean_of_pairs":
            return {"x": (xy + xz) / 2 > least, "y": (xy + yz) / 2 > least, "z": (xz + yz) / 2 > least}
        return {"phi": (xy > xz) & (xy > yz) & (xy > least), "theta": (xy > least) | (xz > least)}
