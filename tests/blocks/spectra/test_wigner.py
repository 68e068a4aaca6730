import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from edrflow.blocks.spectra.wigner import Spwvd
from edrflow.schemas import Misfit

TIMES = np.arange(800) / 8
FREQUENCIES = np.linspace(0.15, 1.7, 156)


def tone(hz):
    return np.cos(2 * np.pi * hz * TIMES)


@given(st.floats(0.2, 1.5), st.floats(0.1, 10))
def test_a_tone_is_a_gaussian_of_the_stated_width_that_holds_its_power(hz, size):
    expected = np.exp(-4 * np.log(2) * ((FREQUENCIES - hz) / 0.04) ** 2)
    expected *= size**2 / (expected.sum() * 0.01)
    frame = Spwvd(step_s=50).run(size * tone(hz), fs=8).values[1, 0]
    np.testing.assert_allclose(frame, expected, atol=0.01 * expected.max())


def test_the_ridge_follows_a_chirp():
    spectra = Spwvd().run(np.cos(2 * np.pi * (0.2 + 0.003 * TIMES) * TIMES), fs=8).between(15, 85)
    np.testing.assert_allclose(
        FREQUENCIES[spectra.values[:, 0].argmax(axis=1)], 0.2 + 0.006 * spectra.times, atol=0.006
    )


def test_the_cross_distribution_is_the_definition_on_scipys_analytic_signals():
    waves = np.column_stack([tone(0.3) + tone(0.5), tone(0.32) + np.roll(tone(0.5), 3) + tone(1)])
    x, y = hilbert(waves, axis=0).T
    shifts, lags = np.arange(-130, 131)[:, None], np.arange(-130, 131)
    in_time = np.exp(-4 * np.log(2) * (shifts / 8 / 12) ** 2)
    in_lag = np.exp(-((np.pi * 0.04 * lags / 4) ** 2) / (4 * np.log(2)))
    products = np.sum(in_time / in_time.sum() * x[400 + shifts + lags] * y[400 + shifts - lags].conj(), axis=0)
    expected = abs(np.exp(-2j * np.pi * np.outer(FREQUENCIES, lags / 4)) @ (in_lag * products) / 4) ** 2
    ours = Spwvd(cross=True, step_s=50).run(waves, fs=8).values[1, 0]
    np.testing.assert_allclose(ours, expected, atol=0.01 * expected.max())


def test_there_is_no_spectrum_in_a_gap_or_of_a_scrap():
    wave = tone(0.3)
    wave[(TIMES >= 30) & (TIMES < 70) & (abs(TIMES - 50) > 1.5)] = np.nan
    assert np.flatnonzero(np.isnan(Spwvd().run(wave, fs=8).values).any(axis=(1, 2))).tolist() == list(range(30, 70))


@pytest.mark.parametrize(
    ("block", "fs", "message"), [(Spwvd(cross=True), 8, "two channels"), (Spwvd(), 250, "resample")]
)
def test_what_it_cannot_do_is_refused(block, fs, message):
    with pytest.raises(Misfit, match=message):
        block.run(tone(0.3), fs=fs)
