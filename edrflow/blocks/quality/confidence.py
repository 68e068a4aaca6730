"""How likely a breathing rate is to be right."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edrflow.blocks import Array, Block, Field, In, Misfit, Out, Reach, Signal, Span, Spectra, State
from edrflow.blocks.cutting import latest
from edrflow.blocks.statistics import mean


class RateConfidence(Block):
    """A rate with the probability that it is within 2 breaths/min of the truth, by a logistic model of three clues.

    A tracker is sure of the best peak even when all peaks are noise. So its own `confidence`, if it has one, is
    weighed with how far the spectra have lately stood out at the rate, and with the ECG's recent quality.
    The default weights are fitted to the `breathing` graph on real recordings, clean and with real noise added.
    """

    window_s: float = Field(30.0, gt=0, le=600, description="How much of the past the peak and the quality cover.")
    bias: float = Field(-2.6, ge=-100, le=100, description="The log-odds when every clue is zero.")
    tracker_weight: float = Field(0.55, ge=0, le=100, description="Of the log-odds of the rate's own confidence.")
    peak_weight: float = Field(1.3, ge=0, le=100, description="Of the logarithm of power at the rate over mean power.")
    quality_weight: float = Field(0.38, ge=0, le=100, description="Of minus the logarithm of what quality lacks of 1.")

    rate = In(Signal, quantity="breathing_rate", channels=("rate_per_min",))
    spectra = In(Spectra, quantity="respiration")
    quality = In(Signal, quantity="quality")
    judged = Out(channels=("rate_per_min", "confidence"))

    def check(self) -> None:
        if self.rate.rate_hz != self.spectra.rate_hz:
            raise Misfit("it needs one spectrum for each rate. Give both the same step_s.", "spectra")

    def reach(self) -> Reach:
        return Reach(self.window_s + 1 / self.rate.rate_hz + 1 / self.quality.rate_hz, 1e-6)

    def process(self, state: State, span: Span, rate: Signal, spectra: Spectra, quality: Signal) -> Array:
        rows, count = span.rows(self.rate.rate_hz), max(int(self.window_s * self.rate.rate_hz), 1)
        if not rows:
            return np.empty((0, 2))
        first = rows.start - count + 1
        rates = Signal(self.rate, rate.take(first, rows.stop), first)
        power = spectra.take(first, rows.stop)[:, 0]
        hertz = np.array(self.spectra.frequencies_hz)
        places = ((hertz[1:] + hertz[:-1]) * 30).searchsorted(rates["rate_per_min"])
        peaks = power[np.arange(len(power)), places] / power.mean(axis=1) + 0 * rates["rate_per_min"]
        qualities = latest(quality, rates.times)[:, 0]
        peak, likeness = mean(sliding_window_view(np.stack([peaks, qualities + 0 * peaks]), count, axis=1))

        own = rates["confidence"][count - 1 :].clip(0, 1) if "confidence" in self.rate.channels else 0.5
        # The margins keep any one clue from being taken as certain.
        odds = (
            self.bias
            + self.tracker_weight * np.log((own + 0.003) / (1.003 - own))
            + self.peak_weight * np.log(np.maximum(peak, 0.01))
            - self.quality_weight * np.log(1.01 - likeness.clip(0, 1))
        )
        found = rates["rate_per_min"][count - 1 :]
        return np.column_stack([found, np.nan_to_num(1 / (1 + np.exp(-odds))) + 0 * found])
