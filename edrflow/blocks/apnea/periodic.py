"""Breathing that waxes and wanes in regular cycles, as Cheyne-Stokes breathing does."""

import numpy as np

from edrflow.blocks import Array, Episodes, Field, In, Marking, Misfit, Out, Signal, Sliding, statistics

_FEWEST_CYCLES = 3


class DepthCycles(Sliding):
    """The cycle in which depth repeats best, by its autocorrelation in a centred window.

    `regularity` is the correlation one cycle on, or how far it is below zero within the cycle if that is less
    than half as much. `fall` is how far the troughs lie under the crests, as a share of the crests.
    """

    window_s: float = Field(360, ge=60, le=1800, description="Length of the window. It must hold three cycles.")
    step_s: float = Field(10, ge=1, le=600, description="Time between outputs.")
    shortest_s: float = Field(30, ge=10, le=600, description="The shortest cycle.")

    depth = In(Signal, quantity="depth", channels=("depth",))
    cycles = Out(quantity="depth_cycles", channels=("cycle_s", "regularity", "fall"))

    def check(self) -> None:
        if _FEWEST_CYCLES * self.shortest_s > self.window_s:
            raise Misfit("window_s must hold three of the shortest cycles. Raise it, or lower shortest_s.", "window_s")

    def measure(self, windows: Array) -> Array:
        depths, rate = np.ascontiguousarray(windows[:, self.depth.channels.index("depth")]), self.depth.rate_hz
        there, length = np.isfinite(depths), depths.shape[1]
        swings = np.where(there, depths - statistics.mean(depths)[:, None], 0)
        sums, pairs = (np.fft.irfft(abs(np.fft.rfft(rows, 2 * length)) ** 2)[:, :length] for rows in (swings, there))
        covariance = sums / np.maximum(np.rint(pairs), 1)
        correlation = covariance / (covariance[:, :1] + 1e-12)

        lags = np.arange(length)
        possible = (lags >= self.shortest_s * rate) & (_FEWEST_CYCLES * lags <= there.sum(axis=1, keepdims=True))
        # A drift correlates with itself too, but only a cycle turns negative on the way.
        regularity = np.minimum(correlation, -2 * np.minimum.accumulate(correlation, axis=1)).clip(max=1)
        # The tilt prefers a cycle to its multiples.
        best = np.where(possible, regularity * (1 - lags / length), -np.inf).argmax(axis=1)
        fall = 1 - statistics.quantile(depths, 0.1) / statistics.quantile(depths, 0.9)
        found = np.column_stack([best / rate, regularity[np.arange(len(best)), best], fall])
        return np.where(possible.any(axis=1, keepdims=True) & there[:, [length // 2]], found, np.nan)


class PeriodicEpisodes(Marking):
    """The stretches in which the depth of breathing falls far, in regular cycles."""

    regularity: float = Field(0.6, gt=0, le=1, description="The least correlation of one cycle with the next.")
    fall_pct: float = Field(50, gt=0, le=100, description="The least fall from crests to troughs.")
    shortest_s: float = Field(60, ge=0, le=1800, description="Shorter stretches are dropped.")

    cycles = In(Signal, quantity="depth_cycles", channels=("regularity", "fall"))
    periodic = Out(Episodes, quantity="periodic_breathing", labels=("periodic",))

    def mark(self, cycles: Array) -> Array:
        regularity, fall = (cycles[:, self.cycles.channels.index(name)] for name in ("regularity", "fall"))
        return np.where((regularity >= self.regularity) & (fall >= self.fall_pct / 100), 0, -1)
