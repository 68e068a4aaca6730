import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.features.complexes import ElectricalAxis, QrsAmplitude, QrsArea, QrsBaseline, QrsWidth
from edrflow.blocks.features.component import QrsComponent
from edrflow.schemas import Misfit

FS = 250
BEATS = 0.5 + 0.7013 * np.arange(60)


def ecg(heights=1.0, sigmas_s=0.01):
    """Gaussian complexes, whose every measure is known."""
    distances = np.arange(43 * FS)[:, None] / FS - BEATS
    return np.sum(heights * np.exp(-0.5 * (distances / sigmas_s) ** 2), axis=1)


def measured(block, signal):
    return block.run(signal, BEATS, fs=FS).values[:, 0]


@given(st.sampled_from([1e-6, -1.0, 2.0, 1e6]), st.floats(0.007, 0.014), st.floats(-100, 100))
def test_a_gaussian_complex_measures_as_its_formulas_say(height, sigma_s, offset):
    signal, size = height * (ecg(1.0, sigma_s) + offset), abs(height)
    assert measured(QrsAmplitude(), signal) == pytest.approx(size, rel=0.02)
    assert measured(QrsArea(), signal) == pytest.approx(size * sigma_s * np.sqrt(2 * np.pi), rel=0.02)
    assert measured(QrsWidth(), signal) == pytest.approx(sigma_s * np.sqrt(6), rel=0.02)
    assert measured(QrsBaseline(), signal) == pytest.approx(height * offset, abs=1e-3 * size)


@given(st.floats(1, 89), st.sampled_from([-1, 1]))
def test_the_axis_is_the_dipoles_angle_whatever_the_polarity(degrees, sign):
    leads = np.outer(ecg(), [sign * np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    assert measured(ElectricalAxis(), leads) == pytest.approx(degrees)


def test_an_axis_needs_two_leads():
    with pytest.raises(Misfit, match="two leads"):
        measured(ElectricalAxis(), ecg())


@pytest.mark.parametrize("block", [QrsAmplitude, QrsArea, QrsBaseline, QrsWidth, QrsComponent])
def test_a_flat_lead_has_no_feature_and_costs_the_others_nothing(block):
    live = ecg(1 + 0.1 * np.sin(BEATS))
    both = block().run(np.column_stack([live, np.full(len(live), 0.3)]), BEATS, fs=FS).values
    assert np.isnan(both[:, 1]).all()
    assert both[5:, 0] == pytest.approx(measured(block(), live)[5:])


def test_the_component_is_that_of_a_singular_value_decomposition():
    signal = ecg(1 + 0.2 * np.sin(1.5 * BEATS), 0.01 + 0.0003 * np.random.default_rng(0).standard_normal(60))
    beats = np.array([np.interp(beat * FS + np.arange(-15, 16), np.arange(len(signal)), signal) for beat in BEATS])
    beats -= beats.mean(axis=1, keepdims=True)
    expected = np.linalg.svd(beats - beats.mean(axis=0))[0][:, 0]
    assert abs(np.corrcoef(measured(QrsComponent(), signal)[15:], expected[15:])[0, 1]) > 0.99


def test_one_huge_beat_does_not_take_over_the_component():
    breathing, sigmas_s = np.sin(1.5 * BEATS), np.full(60, 0.01)
    heights = 1 + 0.1 * breathing
    heights[25], sigmas_s[25] = -20, 0.03
    assert abs(np.corrcoef(measured(QrsComponent(), ecg(heights, sigmas_s))[26:], breathing[26:])[0, 1]) > 0.95
