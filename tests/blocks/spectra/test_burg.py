import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edrflow.blocks.spectra.burg import Burg

FS = 4
NOISE = np.random.default_rng(0).standard_normal(1200 * FS)


@given(st.floats(0.1, 0.9), st.sampled_from([1e-6, 1, 1e6]))
def test_the_peak_is_at_a_tone(frequency_hz, scale):
    wave = scale * (3 + np.sin(2 * np.pi * frequency_hz * np.arange(240) / FS) + 0.05 * NOISE[:240])
    spectra = Burg().run(wave, fs=FS).between(16, 44)
    assert np.array(spectra.spec.frequencies_hz)[spectra.values.argmax(axis=-1)] == pytest.approx(
        frequency_hz, abs=0.01
    )


@pytest.mark.parametrize("gap", [slice(0), slice(1500, 1600)])
def test_the_density_of_a_known_process_is_scipys(gap):
    poles = np.poly(np.array([0.85, 0.85, 0.7, 0.7]) * np.exp(1j * np.array([0.5, -0.5, 2, -2]))).real
    wave = signal.lfilter(1, poles, NOISE)
    wave[gap] = np.nan
    spectra = Burg(window_s=600, step_s=600, order=4).run(wave, fs=FS)
    response = signal.freqz(1, poles, np.array(spectra.spec.frequencies_hz), fs=FS)[1]
    assert spectra.values[1, 0] == pytest.approx(2 / FS * abs(response) ** 2, rel=0.2)


def test_a_flat_wave_has_no_spectrum():
    assert np.isnan(Burg().run(np.full(400, 0.1), fs=FS).values).all()
