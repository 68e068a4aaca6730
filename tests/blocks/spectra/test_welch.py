import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edrflow.blocks.spectra.welch import Welch
from edrflow.schemas import Misfit

NOISE = np.random.default_rng(0).normal(size=800)


@pytest.mark.parametrize(("taper", "window"), [("none", "boxcar"), ("hann", "hann"), ("hamming", "hamming")])
@pytest.mark.parametrize(("detrend", "trend"), [("none", False), ("mean", "constant"), ("line", "linear")])
def test_it_is_scipys_density(taper, window, detrend, trend):
    spectra = Welch(taper=taper, detrend=detrend, unit_power=False).run(NOISE, fs=4)
    _, expected = signal.welch(NOISE[(50 - 21) * 4 : (50 + 21) * 4], 4, window, 48, nfft=800, detrend=trend)
    np.testing.assert_allclose(spectra.values[10, 0], expected[15:201], rtol=1e-8)


@given(st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_unit_power_ignores_scale_and_trend(scale, slope):
    spectra = Welch().run(scale * (NOISE + slope * np.arange(800)), fs=4).values
    np.testing.assert_allclose(spectra, Welch().run(NOISE, fs=4).values, rtol=1e-6)
    np.testing.assert_allclose(spectra.sum(axis=-1) * 0.005, 1)


def test_there_is_no_spectrum_in_a_gap_or_of_a_straight_line():
    holed = NOISE.copy()
    holed[390:480] = np.nan
    spectra = Welch().run(holed, fs=4)
    assert spectra.times[np.isnan(spectra.values).any(axis=(1, 2))].tolist() == [100, 105, 110, 115]
    assert np.isnan(Welch().run(0.3 + 0.1 * np.arange(800), fs=4).values).all()


def test_a_transform_too_large_is_refused():
    with pytest.raises(Misfit, match="resample"):
        Welch().run(NOISE, fs=5000)
