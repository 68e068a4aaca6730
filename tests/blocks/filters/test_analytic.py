import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edrflow.blocks.filters.analytic import Envelope, analytic, hilbert_margin


@given(st.floats(2, 48))
def test_a_cosine_becomes_a_complex_exponential(frequency):
    phase, margin = 2 * np.pi * frequency * np.arange(400)[:, None] / 100, hilbert_margin(2, 100)
    np.testing.assert_allclose(analytic(np.cos(phase), margin), np.exp(1j * phase)[margin:-margin], atol=0.005)


def test_the_envelope_is_within_a_percent_of_scipys():
    sos = signal.butter(6, (5, 14), "bandpass", fs=64, output="sos")
    band = signal.sosfiltfilt(sos, np.random.default_rng(0).normal(size=4000))
    ours, expected = Envelope(low_hz=4).run(band, fs=64).values[:, 0], abs(signal.hilbert(band))
    assert abs(ours - expected)[500:-500].max() < 0.01 * expected.mean()


def test_only_a_missing_sample_is_missing():
    tone = np.sin(np.arange(500.0))
    tone[200] = np.nan
    assert np.flatnonzero(np.isnan(Envelope().run(tone, fs=50).values)).tolist() == [200]
