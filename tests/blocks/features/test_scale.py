import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.features.scale import QrsScale

BEATS = np.arange(1.0, 61.0)
SIZES = 1 + 0.2 * np.sin(BEATS)


def complexes(sizes, fs):
    times = np.arange(62 * fs) / fs
    away = ((times + 0.5) % 1 - 0.5) / 0.012
    return np.r_[0, sizes, 0, 0][np.rint(times).astype(int)] * (1 - away) * np.exp(-(away**2) / 2)


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]), st.floats(-100, 100), st.integers(0, 100))
def test_it_is_each_beats_size_whatever_the_polarity_offset_and_jitter(scale, sign, offset, seed):
    jittered = BEATS + np.random.default_rng(seed).uniform(-0.004, 0.004, 60)
    ratios = QrsScale().run(sign * scale * (complexes(SIZES, 250) + offset), jittered, fs=250).values[:, 0] / SIZES
    one = complexes(SIZES, 1000)[950:1051] / SIZES[0]
    np.testing.assert_allclose(ratios, scale * one.std(), rtol=0.01)


def test_it_nears_the_projection_on_the_leading_eigenvector():
    ecg = complexes(SIZES, 1000) + np.random.default_rng(0).normal(0, 0.1, 62000)
    cut = ecg[1000 * BEATS.astype(int)[:, None] + np.arange(-50, 51)]
    cut -= cut.mean(axis=1, keepdims=True)
    shape = np.linalg.svd(cut / np.linalg.norm(cut, axis=1, keepdims=True))[2][0]
    scales = QrsScale(align_ms=0).run(ecg, BEATS, fs=1000).values[:, 0]
    np.testing.assert_allclose(scales[30:], abs(cut @ shape)[30:] / np.sqrt(101), rtol=0.01)


def test_a_flat_lead_has_no_scale():
    assert np.isnan(QrsScale().run(np.full(62 * 130, 0.3), BEATS, fs=130).values).all()
