import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from edrflow.blocks.filters.resample import Resample


@pytest.mark.parametrize(("fs", "rate"), [(1000, 250), (125, 250), (300, 250), (64, 4)])
def test_it_is_within_half_a_percent_of_resample_poly(fs, rate):
    noise = np.random.default_rng(0).normal(size=20 * fs)
    ours, expected = Resample(rate_hz=rate).run(noise, fs=fs).values[:, 0], resample_poly(noise, rate, fs)
    assert abs(ours - expected)[25:-25].max() < 0.005 * expected.std()


@given(st.floats(50, 2000), st.floats(50, 2000))
def test_a_tone_is_the_same_tone_at_any_rate(fs, rate):
    resampled = Resample(rate_hz=rate).run(7 + np.sin(60 * np.arange(round(3 * fs)) / fs), fs=fs).between(0.5, 2.5)
    np.testing.assert_allclose(resampled.values[:, 0], 7 + np.sin(60 * resampled.times), atol=3e-3)


def test_what_would_alias_is_removed():
    hum = np.sin(2 * np.pi * 180 * np.arange(3000) / 1000)
    assert abs(Resample(rate_hz=250).run(hum, fs=1000).values[10:-10]).max() < 2e-3


@pytest.mark.parametrize("rate", [25, 100, 330])
def test_a_gap_is_neither_hidden_nor_spread(rate):
    values = np.ones(400)
    values[201] = np.nan
    resampled = Resample(rate_hz=rate).run(values, fs=100)
    missing = np.isnan(resampled.values[:, 0])
    assert missing.any()
    assert (abs(resampled.times[missing] - 2.01) <= 1 / min(rate, 100)).all()
    assert (resampled.values[~missing] == 1).all()
