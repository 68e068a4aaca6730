import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from edrflow.blocks.filters.spline import SplineResample
from edrflow.schemas import Events, Spec


def features(times, *columns):
    return Events(Spec(Events, "beat_feature", tuple("ab"[: len(columns)])), times, np.column_stack(columns))


@given(st.integers(0, 1000))
def test_it_nears_scipys_natural_spline_as_the_context_grows(seed):
    random = np.random.default_rng(seed)
    times, values = np.cumsum(random.uniform(0.6, 1.0, 80)), random.normal(size=80)
    for context_s, tolerance in [(4, 0.03), (15, 1e-5)]:
        wave = SplineResample(context_s=context_s).run(features(times, values))
        expected = CubicSpline(times, values, bc_type="natural", extrapolate=False)(wave.times)
        np.testing.assert_allclose(wave["a"], expected, atol=tolerance)


def test_no_context_draws_straight_lines():
    times, values = np.arange(20) * 0.9, np.random.default_rng(0).normal(size=20)
    wave = SplineResample(context_s=0).run(features(times, values))
    np.testing.assert_allclose(wave["a"], np.interp(wave.times, times, values))


def test_short_gaps_are_joined_and_long_ones_are_not_in_each_channel():
    times = np.arange(30) + 0.1
    short, long = times.copy(), times.copy()
    short[10:12] = long[10:15] = np.nan
    wave = SplineResample().run(features(times, short, long)).between(1, 29)
    np.testing.assert_allclose(wave["a"], wave.times)
    np.testing.assert_allclose(wave["b"], np.where((wave.times > 9.1) & (wave.times < 15.1), np.nan, wave.times))
