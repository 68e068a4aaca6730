"""The classic measures of one QRS complex. Each is NaN where its lead is flat."""

from functools import cached_property
from typing import Any

import numpy as np

from edrflow.blocks import AroundEvents, Array, Events, Field, In, Misfit, Out, Signal

_RATE_HZ = 500  # Interpolating frees the result from where the recording's samples happen to fall.


def per_lead(feature: str) -> Any:
    """For `Out`: the channels of a feature that each lead has."""
    return lambda block: [f"{lead}_{feature}" for lead in block.ecg.channels]


class FromPrLevel(AroundEvents):
    """Base of blocks that measure each complex from the level of its PR segment."""

    width_ms: float = Field(100, ge=4, le=500, description="Window centred on the beat.")
    baseline_ms: float = Field(20, ge=2, le=100, description="The stretch of PR segment whose mean is zero.")
    onset_ms: float = Field(60, ge=0, le=300, description="How long before the beat that stretch ends.")

    ecg = In(Signal, quantity="ecg")
    beats = In(Events, quantity="beats")

    def segment_hz(self) -> float:
        return _RATE_HZ

    def extent(self) -> tuple[float, float]:
        return max(self.width_ms / 2, self.onset_ms + self.baseline_ms) / 1000, self.width_ms / 2000

    @cached_property
    def parts(self) -> tuple[slice, slice]:
        """Where the PR segment and the complex lie in a segment."""
        ms = np.array(self.offsets()) * 1000 / _RATE_HZ
        first, stop, start = ms.searchsorted([-self.onset_ms - self.baseline_ms, -self.onset_ms, -self.width_ms / 2])
        return slice(first, max(stop, first + 1)), slice(start, None)

    def levelled(self, segments: Array) -> tuple[Array, Array]:
        """The PR segment's level, and the complex measured from it."""
        level = segments[..., self.parts[0]].mean(axis=-1)
        complexes = segments[..., self.parts[1]] - level[..., None]
        # Interpolating a flat line leaves its rounding errors.
        varies = np.abs(complexes).max(axis=-1) > 1e-13 * np.abs(level)
        return np.where(varies, level, np.nan), np.where(varies[..., None], complexes, np.nan)

    def areas(self, segments: Array) -> Array:
        return np.asarray(np.abs(self.levelled(segments)[1]).sum(axis=-1) / _RATE_HZ)


class QrsAmplitude(FromPrLevel):
    """Amplitude modulation: the distance from each complex's highest point to its lowest."""

    amplitude = Out(Events, quantity="beat_feature", unit=lambda self: self.ecg.unit, channels=per_lead("amplitude"))

    def measure(self, segments: Array) -> Array:
        return np.asarray(np.ptp(self.levelled(segments)[1], axis=-1))


class QrsBaseline(FromPrLevel):
    """Baseline modulation: the level of the PR segment before each complex. Give it an ECG with no high-pass."""

    baseline = Out(Events, quantity="beat_feature", unit=lambda self: self.ecg.unit, channels=per_lead("baseline"))

    def measure(self, segments: Array) -> Array:
        return self.levelled(segments)[0]


class QrsArea(FromPrLevel):
    """The area between each complex and the level of its PR segment, above and below alike, in the ECG's unit x s."""

    area = Out(Events, quantity="beat_feature", channels=per_lead("area"))

    def measure(self, segments: Array) -> Array:
        return self.areas(segments)


class QrsWidth(FromPrLevel):
    """How long each complex lasts: the width of a rectangle whose energy is as spread out in time.

    Unlike the time from onset to offset, it follows changes much smaller than a sample.
    """

    width = Out(Events, quantity="beat_feature", unit="s", channels=per_lead("width_s"))

    def measure(self, segments: Array) -> Array:
        energy = self.levelled(segments)[1] ** 2
        share, times = energy / energy.sum(axis=-1, keepdims=True), np.arange(energy.shape[-1]) / _RATE_HZ
        middle = (share * times).sum(axis=-1, keepdims=True)
        return np.asarray(np.sqrt(12 * (share * (times - middle) ** 2).sum(axis=-1)))


class ElectricalAxis(FromPrLevel):
    """The arctangent of the second lead's QRS area over the first lead's, from 0 to 90 degrees.

    It turns with the heart's axis. It is a true angle only for leads that are perpendicular and equally scaled.
    """

    axis = Out(Events, quantity="beat_feature", unit="deg", channels=("axis_deg",))

    def check(self) -> None:
        if len(self.ecg.channels) < 2:
            raise Misfit("an axis needs two leads, but there is only one. Use qrs_area.", "ecg")

    def measure(self, segments: Array) -> Array:
        areas = self.areas(segments)
        return np.asarray(np.degrees(np.arctan2(areas[:, 1], areas[:, 0])))
