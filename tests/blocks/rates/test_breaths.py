import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

from edrflow.blocks.rates.autocorrelation import AutocorrelationRate
from edrflow.blocks.rates.breaths import BreathCounting, FindBreaths
from edrflow.schemas import Misfit

FS = 8
TIME = np.arange(120 * FS) / FS
estimators = pytest.mark.parametrize("estimator", [BreathCounting, AutocorrelationRate])


def tone(per_min, delay_s=0.0):
    return np.cos(2 * np.pi * per_min / 60 * (TIME - delay_s))


@given(st.floats(5, 50), st.floats(0, 1), st.sampled_from([1e-6, 1, 1e6]), st.floats(-100, 100))
def test_breaths_are_the_tops_of_a_tone_at_any_scale(per_min, delay_s, scale, offset):
    breaths = FindBreaths().run(scale * (tone(per_min, delay_s) + offset), fs=FS).between(10, 110)
    tops = delay_s + np.arange(120) * 60 / per_min
    assert abs(len(breaths) - np.sum((tops >= 10) & (tops < 110))) <= 1
    assert np.abs(breaths.times[:, None] - tops).min(axis=1).max() < 0.01
    assert breaths["amplitude"] == pytest.approx(2 * scale, rel=0.06)
    assert breaths["peak"] == pytest.approx(scale * (1 + offset), abs=0.06 * scale)


def test_ripples_are_left_out_as_by_scipys_prominence():
    wave = tone(12) + 0.15 * tone(71)
    expected = find_peaks(wave, prominence=0.6)[0] / FS
    assert len(find_peaks(wave)[0]) > 2 * len(expected)
    assert FindBreaths().run(wave, fs=FS).times == pytest.approx(expected, abs=0.5 / FS)


def test_a_pause_has_no_breaths():
    pause = (TIME > 61.25) & (TIME < 88.75)
    wave = np.where(pause, 0.02 * np.random.default_rng(0).standard_normal(len(TIME)), tone(12))
    assert FindBreaths().run(wave, fs=FS).between(50.5, 99).times == pytest.approx([55, 60, 90, 95], abs=0.01)


def test_a_clipped_breath_counts_once():
    assert len(FindBreaths().run(tone(12, 2.5).clip(max=0.5), fs=FS)) == 24


def test_amplitude_is_from_the_breaths_own_trough():
    wave = np.interp(TIME, [0, 50, 52, 54, 56, 58, 120], [-3, -3, 1, -1, 2, -3, -3])
    assert FindBreaths().run(wave, fs=FS)["amplitude"] == pytest.approx([4, 3])


def test_several_channels_are_refused():
    with pytest.raises(Misfit, match="select"):
        FindBreaths().run(np.column_stack([tone(12), tone(15)]), fs=FS)


@estimators
@given(st.floats(6, 50), st.floats(6, 50))
def test_each_channel_gives_its_tones_rate(estimator, first, second):
    rate = estimator().run(np.column_stack([tone(first), 5 - 1e-3 * tone(second)]), fs=FS).between(16, 104)
    assert rate["rate_per_min"] == pytest.approx(first, rel=0.02)
    assert rate["rate_per_min_2"] == pytest.approx(second, rel=0.02)


@estimators
def test_a_gap_gives_no_rate_and_does_not_lower_those_beside_it(estimator):
    wave = np.where((TIME > 51) & (TIME < 61), np.nan, tone(15))
    rate = estimator().run(wave, fs=FS)
    assert np.isnan(rate.between(52, 61).values).all()
    assert rate.between(30, 50).values == pytest.approx(15, abs=0.2)


@estimators
def test_a_flat_wave_gives_no_rate(estimator):
    assert np.isnan(estimator().run(np.full(len(TIME), 0.1), fs=FS).values).all()


def test_a_slow_swing_does_not_halve_the_autocorrelations_rate():
    rate = AutocorrelationRate().run(tone(20) + 0.4 * tone(10), fs=FS).between(16, 104)
    assert rate.values == pytest.approx(20, abs=0.3)
    assert AutocorrelationRate(threshold=1).run(tone(20) + 0.4 * tone(10), fs=FS).values[30] == pytest.approx(
        10, abs=0.3
    )
