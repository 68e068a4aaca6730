import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from edrflow.blocks.features.editing import EditEctopics, RejectOutliers, log_densities
from edrflow.schemas import Events, Spec


def series(times, **channels):
    return Events(Spec(Events, "beat_feature", tuple(channels)), times, np.column_stack(list(channels.values())))


@given(st.integers(0, 1000), st.floats(1.5, 5))
def test_outliers_are_those_beyond_scipys_normal_mad_of_the_last_beats(seed, spreads):
    values = np.random.default_rng(seed).standard_t(2, 90)
    kept = RejectOutliers(spreads=spreads).run(series(np.arange(90.0), a=values))["a"]
    last = np.lib.stride_tricks.sliding_window_view(values, 50)
    odd = abs(values[49:] - np.median(last, axis=1)) > spreads * stats.median_abs_deviation(last, 1, scale="normal")
    np.testing.assert_array_equal(kept[49:], np.where(odd, np.nan, values[49:]))
    np.testing.assert_array_equal(kept[:9], values[:9])


def test_the_density_is_scipys_gaussian_of_the_papers_descriptors():
    rr = np.random.default_rng(0).normal(0.8, 0.05, 100)
    x = np.r_[rr[2], rr[1], rr, rr[-2], rr[-3]]
    described = stats.zscore(np.c_[rr, abs(rr - x[1:-3]) + abs(rr - x[:-4]), abs(rr - x[3:-1]) + abs(rr - x[4:])])
    expected = stats.multivariate_normal(cov=np.cov(described.T, bias=True)).logpdf(described)
    np.testing.assert_allclose(log_densities(rr), expected, rtol=1e-6)


def edited(rr, size, **parameters):
    times = np.cumsum(np.nan_to_num(rr, nan=0.8))
    return EditEctopics(**parameters).run(series(times, rr_s=rr, size=size), series(times, rr_s=rr))


@given(st.integers(80, 280))
def test_a_premature_beat_and_its_pause_are_interpolated_in_every_feature(at):
    rr, size = 0.8 + 0.02 * np.sin(np.arange(300)), np.ones(300)
    rr[at : at + 2], size[at] = (0.5, 1.1), 3
    result = edited(rr, size)
    assert len(result) == 300
    assert (abs(result["rr_s"] - 0.8) <= 0.02).all()
    assert (result["size"] == 1).all()
    # A beat's descriptors reach two beats to each side.
    assert set(np.flatnonzero(edited(rr, size, rounds=1)["rr_s"] != rr)) <= set(range(at - 2, at + 4))


def test_a_lesser_anomaly_is_found_once_a_greater_one_is_gone():
    rr = 0.8 + 0.005 * np.sin(np.arange(300))
    rr[[100, 200]] = 1.5, 0.87
    assert edited(rr, rr, rounds=1)["rr_s"][200] == 0.87
    assert edited(rr, rr)["rr_s"][200] == pytest.approx(0.8, abs=0.005)


def test_the_editor_is_more_lenient_in_effort():
    wiggle = 1 + 0.02 * np.sin(np.arange(300))
    wiggle[250] = 1.023
    assert 1e-11 < np.exp(log_densities(wiggle[:270])[250]) < 1e-5
    assert edited(wiggle, wiggle)["size"][250] < 1
    assert edited(0.3 * wiggle, wiggle)["size"][250] == 1.023


def test_a_long_run_of_missing_intervals_is_not_bridged():
    rr = np.full(100, 0.8)
    rr[20] = rr[50:70] = np.nan
    assert np.flatnonzero(np.isnan(edited(rr, np.ones(100))["size"])).tolist() == list(range(50, 70))
