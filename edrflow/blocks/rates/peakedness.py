"""A breathing rate tracked through the spectra that show a clear peak."""

import numpy as np
from numba import njit

from edrflow.blocks import Array, Field, Out, Reach, Signal, Span, Spectra, State
from edrflow.blocks.rates.peak import RatePicker, peak_frequency


class PeakTracker(RatePicker):
    """Peak-conditioned averaging: follows one peak through the mean of the spectra that are peaked around it.

    A wide and a narrow band lie around a slowly moving reference. A spectrum takes part if the narrow band holds
    much of the wide one's power, and the wide band holds about its highest point. With no such spectrum there is no
    rate. At the start, and once the peak is lost, the bands centre on each spectrum's own highest point.
    """

    average_s: float = Field(25, ge=0, le=120, description="Spectra within this centred stretch are averaged.")
    half_width_hz: float = Field(0.125, gt=0, le=2, description="Half the width of the wide band.")
    narrow_share: float = Field(0.4, gt=0, le=1, description="Width of the narrow band, as a share of the wide one.")
    least_power: float = Field(0.45, ge=0, le=1, description="Share of the wide band's power needed in the narrow one.")
    least_height: float = Field(0.85, ge=0, le=1, description="Share of the highest point needed in the wide band.")
    reference_inertia: float = Field(0.8, ge=0, le=1, description="The weight of its last value in the reference.")
    rate_inertia: float = Field(0.5, ge=0, lt=1, description="The weight of its last value in the rate.")
    misses: int = Field(1, ge=1, le=1000, description="The peak is lost after this many frames without a rate.")

    rate = Out(Signal, quantity="breathing_rate", unit="/min", channels=("rate_per_min",))

    @property
    def neighbours(self) -> int:
        """Frames averaged on each side."""
        return int(self.average_s * self.spectra.rate_hz / 2 + 1e-9)

    def initial(self) -> State:
        return State(reference_hz=np.nan, rate_hz=np.nan, missed=0)

    def reach(self) -> Reach:
        (history_s, lookahead_s, _), around_s = super().reach(), self.neighbours / self.spectra.rate_hz
        return Reach(max(history_s, around_s), max(lookahead_s, around_s))

    def process(self, state: State, span: Span, spectra: Spectra, heart_rate: Signal | None = None) -> Array:
        rows, side = span.rows(self.spectra.rate_hz), self.neighbours
        frames = np.ascontiguousarray(spectra.take(rows.start - side, rows.stop + side))
        rates = np.full(len(rows), np.nan)
        for row, allowed in enumerate(self.allowed(span.times(self.spectra.rate_hz), heart_rate)):
            present = allowed.any() and not np.isnan(frames[row + side]).any(axis=-1).all()
            around = frames[row : row + 2 * side + 1].reshape(-1, len(allowed))
            peak_hz = self.peak(state, around[:, allowed], self.frequencies[allowed]) if present else np.nan
            rates[row] = 60 * self.follow(state, peak_hz)
        return rates

    def peak(self, state: State, spectra: Array, frequencies: Array) -> float:
        """The frequency of the mean spectrum's peak that best trades height against distance from the reference."""
        widths = self.half_width_hz + 1e-9, self.half_width_hz * self.narrow_share + 1e-9
        spectra, reference_hz = np.ascontiguousarray(spectra), float(state.reference_hz)
        power = _peaked_sum(spectra, frequencies, reference_hz, *widths, self.least_power, self.least_height)
        tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
        distances = np.nan_to_num(abs(frequencies[tops] - reference_hz)) / (2 * self.half_width_hz)
        merits = np.where(distances <= 0.5, power[tops] / power.max() - distances, -np.inf)
        if not np.isfinite(merits).any():
            return np.nan
        top = tops[merits.argmax()]
        return float(peak_frequency(power[top - 1 : top + 2], frequencies[top - 1 : top + 2]))

    def follow(self, state: State, peak_hz: float) -> float:
        """Move the reference and the rate towards a peak, and give the rate."""
        if np.isnan(peak_hz):
            state.missed = min(state.missed + 1, self.misses)
            if state.missed == self.misses:
                state.reference_hz = np.nan
            return np.nan
        if np.isnan(state.reference_hz):
            state.reference_hz = state.rate_hz = peak_hz
        state.missed = 0
        state.reference_hz += (1 - self.reference_inertia) * (peak_hz - state.reference_hz)
        state.rate_hz += (1 - self.rate_inertia) * (peak_hz - state.rate_hz)
        return float(state.rate_hz)


@njit(cache=True)
def _peaked_sum(
    spectra: Array,
    frequencies: Array,
    reference_hz: float,
    wide_hz: float,
    narrow_hz: float,
    least_power: float,
    least_height: float,
) -> Array:
    """The sum of the spectra that qualify, each scaled to unit power."""
    summed = np.zeros(len(frequencies))
    for power in spectra:
        top, total = 0, 0.0
        for at in range(len(power)):
            total += power[at]
            if power[at] > power[top]:
                top = at
        centre_hz = frequencies[top] if np.isnan(reference_hz) else reference_hz
        wide = narrow = height = 0.0
        for at in range(len(power)):
            if abs(frequencies[at] - centre_hz) <= wide_hz:
                wide, height = wide + power[at], max(height, power[at])
            if abs(frequencies[at] - centre_hz) <= narrow_hz:
                narrow += power[at]
        if total > 0 and narrow >= least_power * wide and height >= least_height * power[top]:
            for at in range(len(power)):
                summed[at] += power[at] / total
    return summed
