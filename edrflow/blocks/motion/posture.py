"""How an accelerometer lies, and whether it lies still."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edrflow.blocks import Array, Block, Field, In, Misfit, Out, Reach, Recursive, Signal, Span, Spec, State, statistics
from edrflow.schemas.streams import TICK

_FLOOR_SHARE = 0.25  # The floor is the lower quartile, so that it holds through a restless spell.


def check_axes(spec: Spec) -> None:
    """For `check`: an accelerometer has three axes."""
    if len(spec.channels) != 3:
        raise Misfit(
            f"it needs three axes, but its input has {len(spec.channels)}: {', '.join(spec.channels)}. "
            "Name x, y and z with --channels."
        )


class Orientation(Recursive):
    """The three axes, and two angles in radians: `phi` about x, unwrapped, and `theta` between x and the vector.

    On a wrist, with x along the forearm, these are its roll and its elevation.
    """

    acceleration = In(Signal, quantity="acceleration")
    orientation = Out(quantity="orientation", channels=("x", "y", "z", "phi", "theta"))

    def check(self) -> None:
        check_axes(self.acceleration)

    def initial(self) -> State:
        return State(phi=0.0, turns=0.0)

    def step(self, state: State, values: Array) -> Array:
        x, y, z = np.array(values.T)
        phi = np.arctan2(y, z)
        turns = state.turns - np.cumsum(np.rint(np.diff(phi, prepend=state.phi) / (2 * np.pi)))
        state.phi, state.turns = float(phi[-1]), float(turns[-1])
        return np.column_stack([values, phi + 2 * np.pi * turns, np.arctan2(np.hypot(y, z), x)])


class MaskMovement(Block):
    """Makes each second missing in which the sensor moves, by the mean amplitude deviation of the vector's length.

    A noisy sensor exceeds a fixed threshold at rest, so the threshold rises with the quietest of the recent seconds.
    """

    threshold_mg: float = Field(5.0, gt=0, le=10000, description="The deviation above which a quiet sensor moves.")
    floor_factor: float = Field(2.5, ge=0, le=100, description="Movement also exceeds this many times the floor.")
    highest_mg: float = Field(40.0, gt=0, le=10000, description="The floor never raises the threshold beyond this.")
    memory_s: int = Field(120, ge=1, le=3600, description="How far back the floor is measured.")

    acceleration = In(Signal, quantity="acceleration", unit="g")
    still = Out()

    def check(self) -> None:
        check_axes(self.acceleration)
        if self.acceleration.rate_hz < 4:
            raise Misfit(f"it needs 4 samples a second, but its input has {self.acceleration.rate_hz:g}. Check --fs.")

    def initial(self) -> State:
        return State(recent=np.full(self.memory_s - 1, np.nan))

    def reach(self) -> Reach:
        return Reach(hop_s=1.0)

    def process(self, state: State, span: Span, acceleration: Signal) -> Array:
        chunk = span.of(acceleration)
        if not len(chunk):
            return chunk.values
        second = np.floor(chunk.times + TICK).astype(int) - round(span.start)
        x, y, z = chunk.values.T
        length_mg = 1000 * np.sqrt(x * x + y * y + z * z)
        deviation = _means(abs(length_mg - _means(length_mg, second)[second]), second)
        known = np.concatenate([state.recent, deviation])
        state.recent = known[len(deviation) :].copy()
        floor = statistics.quantile(sliding_window_view(known, self.memory_s), _FLOOR_SHARE)
        limit = np.maximum(np.minimum(self.floor_factor * floor, self.highest_mg), self.threshold_mg)
        return np.where(((deviation <= limit)[second] & ~np.isnan(length_mg))[:, None], chunk.values, np.nan)


def _means(values: Array, groups: Array) -> Array:
    """The mean of what is there in each numbered group."""
    present = ~np.isnan(values)
    return np.asarray(np.bincount(groups, np.where(present, values, 0)) / np.bincount(groups, present))
