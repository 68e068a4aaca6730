"""Interpolating a rate over windows that abnormal beats spoilt."""

import numpy as np

from edrflow.blocks import Array, Block, Field, In, Out, Reach, Signal, Span, State


class BridgeRate(Block):
    """Draws a straight line over a short run of withheld rates, and marks it `interpolated`.

    Only windows that had their beats, and so a `missing_pct`, are bridged: never a gap in the recording.
    No line starts or ends at zero, because nothing shows how long a pause lasted.
    """

    longest_gap_s: float = Field(40, ge=0, le=600, description="Rates further apart than this are not joined.")

    rate = In(Signal, quantity="breathing_rate", channels=("rate_per_min", "missing_pct"))
    bridged = Out(channels=lambda self: dict.fromkeys([*self.rate.channels, "interpolated"]))

    def reach(self) -> Reach:
        return Reach(self.longest_gap_s, self.longest_gap_s)

    def process(self, state: State, span: Span, rate: Signal) -> Array:
        wide = span.of(rate, self.longest_gap_s, self.longest_gap_s)
        rates, rows = wide["rate_per_min"], np.arange(len(wide))
        spoilt = np.isnan(rates) & ~np.isnan(wide["missing_pct"])
        before = np.maximum.accumulate(np.where(spoilt, 0, rows))
        after = np.minimum.accumulate(np.where(spoilt, len(rows) - 1, rows)[::-1])[::-1]
        near = after - before <= self.longest_gap_s * self.rate.rate_hz
        joined = spoilt & near & (rates[before] > 0) & (rates[after] > 0)
        line = rates[before] + (rates[after] - rates[before]) * (rows - before) / np.maximum(after - before, 1)
        rates = np.where(joined, line, rates)
        new = {"rate_per_min": rates, "interpolated": np.where(np.isnan(rates), np.nan, joined)}
        return span.crop(
            np.transpose([new[name] if name in new else wide[name] for name in self.bridged.channels]), wide
        )
