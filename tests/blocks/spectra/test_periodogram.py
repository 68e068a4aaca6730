import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lombscargle, periodogram

from edrflow.blocks import Events, Spec
from edrflow.blocks.spectra.periodogram import BeatPeriodogram

seeds = st.integers(0, 2**16)


def spectra(times, values, **parameters):
    values = values.reshape(len(times), -1)
    spec = Spec(Events, "beat_feature", tuple(map(str, range(values.shape[1]))))
    found = BeatPeriodogram(**parameters).run(Events(spec, times, values))
    return np.array(found.spec.frequencies_hz), found.values


@given(seeds, st.floats(5, 15), st.floats(5, 15))
def test_it_is_the_direct_transform_of_the_values_that_are_there(seed, before_s, after_s):
    chance = np.random.default_rng(seed)
    times, values, there = chance.uniform(0.4, 1, 80).cumsum(), chance.normal(5, 2, 80), chance.random(80) > 0.2
    hertz, power = spectra(times, np.where(there, values, np.nan), before_s=before_s, after_s=after_s)
    place = (times - 20 + before_s) / (before_s + after_s)
    taper = np.maximum(place * (1 - place), 0) * there
    terms = taper * (values - np.average(values, weights=taper))
    expected = abs(np.exp(2j * np.pi * np.outer(hertz, times)) @ terms) ** 2 / (terms @ terms)
    np.testing.assert_allclose(power[10, 0], expected, rtol=1e-4, atol=1e-5)


@given(seeds)
def test_even_beats_give_scipys_periodogram(seed):
    values, taper = np.random.default_rng(seed).normal(size=80), 1 - np.linspace(-1, 1, 37)[:-1] ** 2
    _, power = spectra(np.arange(80) / 2, values, high_hz=0.95)
    inside = values[22:58] - np.average(values[22:58], weights=taper)
    expected = periodogram(inside, 2, taper, nfft=120, detrend=False)[1][3:58]
    np.testing.assert_allclose(power[10, 0] / power[10, 0].sum(), expected / expected.sum(), atol=1e-6)


@given(seeds, st.floats(0.15, 0.9))
def test_a_tone_in_an_irregular_rhythm_peaks_where_lomb_and_scargle_put_it(seed, tone_hz):
    times = np.random.default_rng(seed).uniform(0.2, 1, 150).cumsum()
    values = np.sin(2 * np.pi * tone_hz * times)
    hertz, power = spectra(times, values, before_s=20, after_s=20)
    theirs = lombscargle(times[times < 40], values[times < 40], 2 * np.pi * hertz)
    assert abs(power[10, 0].argmax() - theirs.argmax()) <= 1
    assert abs(hertz[power[10, 0].argmax()] - tone_hz) < 1 / 60


def test_white_noise_gives_one():
    chance = np.random.default_rng(0)
    hertz, power = spectra(chance.uniform(0.4, 1, 900).cumsum(), chance.normal(0, 7, (900, 20)))
    np.testing.assert_allclose(power.mean(axis=(0, 1))[hertz > 0.1], 1, atol=0.15)


def test_too_few_values_too_short_a_stretch_or_a_constant_give_no_spectrum():
    times = np.arange(80) / 2
    masks = [np.isin(times, [14, 20, 26]), abs(times - 20) <= 2, np.isin(times, [14, 18, 22, 26])]
    values = np.column_stack([*(np.where(mask, np.sin(times), np.nan) for mask in masks), 0 * times + 0.3])
    assert np.isnan(spectra(times, values)[1][10, :, 0]).tolist() == [True, True, False, True]
