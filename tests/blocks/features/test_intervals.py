import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.features.intervals import HeartRate, RrIntervals


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=30))
def test_intervals_are_kept_within_their_range(intervals_ms):
    expected = [np.nan, *(ms / 1000 if 250 <= ms <= 1500 else np.nan for ms in intervals_ms)]
    intervals = RrIntervals(shortest_ms=250, longest_ms=1500).run(np.cumsum([0, *intervals_ms]) / 1000)
    np.testing.assert_allclose(intervals["rr_s"], expected)


@given(st.floats(30, 240))
def test_a_steady_heart_rate_is_exact_up_to_a_pause_and_missing_in_it(per_min):
    beats = np.arange(0, 90, 60 / per_min)
    rate = HeartRate().run(beats[(beats < 30) | (beats > 60)])
    assert np.isnan(rate.between(33, 58).values).all()
    np.testing.assert_allclose(np.vstack([rate.between(0, 30).values, rate.between(62, 88).values]), per_min)


@given(st.integers(0, 2**16), st.floats(3, 20))
def test_the_heart_rate_is_that_of_the_mean_interval_in_the_window(seed, window_s):
    intervals = np.random.default_rng(seed).uniform(0.3, 1.4, 60)
    beats = np.cumsum([0, *intervals])
    rate = HeartRate(window_s=window_s).run(beats)
    expected = [60 / intervals[abs(beats[1:] - time) < window_s / 2].mean() for time in rate.times]
    np.testing.assert_allclose(rate["heart_rate_per_min"], expected)
