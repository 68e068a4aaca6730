import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.filters.averages import MovingAverage, RemoveBaseline


@given(st.integers(0, 150))
def test_it_is_the_centred_mean_of_what_is_there(half):
    values = np.random.default_rng(half).normal(size=200)
    values[50:70] = np.nan
    expected = pd.Series(values).rolling(2 * half + 1, center=True, min_periods=1).mean().to_numpy() + 0 * values
    averaged = MovingAverage(window_s=(2 * half + 1) / 10).run(values, fs=10)
    np.testing.assert_allclose(averaged.values[:, 0], expected, atol=1e-12)


def test_a_spike_leaves_no_rounding_behind():
    values = np.ones(100)
    values[10] = 1e30
    assert (MovingAverage(window_s=1).run(values, fs=10).values[16:] == 1).all()


@given(st.floats(-0.05, 5), st.floats(0.1, 1e3))
def test_a_trend_is_removed_or_divided_out(slope, scale):
    times = np.arange(150) / 10
    tone, trend = 0.1 * np.sin(2 * np.pi * times / 2.1), 1 + slope * times
    values = scale * (trend + tone)
    for relative, expected in [(False, scale * tone), (True, tone / trend)]:
        rest = RemoveBaseline(window_s=2.1, relative=relative).run(values, fs=10).values[:, 0]
        np.testing.assert_allclose(rest[10:-10], expected[10:-10], atol=1e-9)


def test_nothing_is_relative_to_a_baseline_of_zero():
    assert np.isnan(RemoveBaseline(relative=True).run(np.zeros(50), fs=10).values).all()
