import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.rates.peak import SpectralPeak
from edrflow.blocks.spectra.welch import Welch
from edrflow.schemas import Signal, Spec

TIMES = np.arange(400) / 4


def tone(per_min):
    return np.sin(2 * np.pi * per_min / 60 * TIMES)


def spectra(*waves):
    return Welch(segment_s=30, taper="hann", spacing_hz=0.01).run(np.column_stack(waves), fs=4)


@given(st.floats(8, 55))
def test_a_tone_is_recovered_between_frequencies(per_min):
    np.testing.assert_allclose(SpectralPeak().run(spectra(tone(per_min))).between(25, 75).values, per_min, atol=0.05)


def test_the_search_stops_at_half_the_heart_rate_and_without_one():
    pulse = Signal(
        Spec(Signal, "heart_rate", ("heart_rate_per_min",), 1.0), np.repeat([60, 90, np.nan], 40)[:100, None]
    )
    rate = SpectralPeak().run(spectra(tone(12) + 2 * tone(40)), pulse).between(25, 85)
    np.testing.assert_allclose(rate["rate_per_min"], [12] * 3 + [40] * 8 + [np.nan], atol=0.05)


def test_channels_vote_or_answer_one_by_one():
    several = spectra(tone(30), tone(12), tone(12), 0 * TIMES).between(0, 55)
    np.testing.assert_allclose(SpectralPeak().run(several).values[-1], [12], atol=0.05)
    np.testing.assert_allclose(SpectralPeak(per_channel=True).run(several).values[-1], [30, 12, 12, np.nan], atol=0.05)
