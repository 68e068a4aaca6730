import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram

from edrflow.blocks.rates.beat_spectrum import BeatSpectrumRate
from edrflow.blocks.rates.bridge import BridgeRate
from edrflow.schemas import Events, Signal, Spec

BEAT = np.arange(120)
TONE = np.sin(2 * np.pi * 0.2 * BEAT)


def estimate(*features, times=0.25 + BEAT / 2, **parameters):
    spec = Spec(Events, "beat_feature", tuple("abc"[: len(features)]))
    return BeatSpectrumRate(**parameters).run(Events(spec, times, np.column_stack(features)))


@given(cycles=st.floats(0.08, 0.29), heart=st.floats(50, 180), scale=st.sampled_from([1e-6, 1, 1e6]))
def test_a_tone_gives_its_cycles_per_beat_times_the_heart_rate(cycles, heart, scale):
    noise = np.random.default_rng(0).standard_normal(len(BEAT))
    rate = (
        estimate(noise, scale * (9 + np.sin(2 * np.pi * cycles * BEAT)), times=BEAT * 60 / heart).to_pandas().dropna()
    )
    assert len(rate) >= 88 * 60 // heart
    assert rate["rate_per_min"].to_numpy() / heart == pytest.approx(cycles, abs=0.004)
    assert set(rate["source"]) == {"b"}


@given(seed=st.integers(0, 999))
def test_peak_and_snr_are_those_of_scipys_periodogram(seed):
    series = TONE + np.random.default_rng(seed).standard_normal(len(BEAT))
    cycles, power = (part[:257] for part in periodogram(series[44:76], nfft=512, return_onesided=False))
    top = np.where((cycles >= 0.03) & (cycles <= 0.3), power, 0).argmax()
    rate, snr_db, *_ = estimate(series).values[30]
    assert rate == pytest.approx(120 * cycles[top] * (power[:16].max() < power[top]))
    assert snr_db == pytest.approx(10 * np.log10(power[top] / np.trapezoid(power) * 256))


def test_a_spectrum_highest_under_the_band_is_a_rate_of_zero():
    assert not estimate(BEAT + TONE)["rate_per_min"][8:52].any()


def test_a_wider_band_sees_faster_breathing():
    fast = np.sin(2 * np.pi * 0.4 * BEAT)
    assert estimate(fast, high_per_beat=0.5)["rate_per_min"][30] == pytest.approx(48, abs=0.3)
    assert estimate(fast)["rate_per_min"][30] <= 36


@pytest.mark.parametrize(("missing", "expected"), [(3, 24), (4, np.nan)])
def test_more_than_a_tenth_of_the_beats_missing_withholds_the_rate(missing, expected):
    row = estimate(np.where(np.isin(BEAT, 50 + 3 * np.arange(missing)), np.nan, TONE)).values[30]
    assert row[[0, 3]] == pytest.approx([expected, 100 * missing / 32], abs=0.4, nan_ok=True)


@pytest.mark.parametrize("level", [0, 0.1, np.nan])
def test_a_feature_that_never_moves_has_no_rate(level):
    assert np.isnan(estimate(np.full(len(BEAT), level))["rate_per_min"]).all()


def test_no_window_spans_a_gap():
    rate = estimate(TONE, times=0.25 + BEAT / 2 + 5 * (BEAT >= 60))
    assert np.isnan(rate.values[23:43]).all() and np.isfinite(rate.values[[22, 43]]).all()


def bridged(rates, missing_pct=20.0, **parameters):
    spec = Spec(Signal, "breathing_rate", ("rate_per_min", "missing_pct"), 1.0)
    return BridgeRate(**parameters).run(Signal(spec, np.column_stack(np.broadcast_arrays(rates, missing_pct))))


@given(first=st.floats(1, 60), last=st.floats(1, 60), count=st.integers(1, 39))
def test_spoilt_windows_are_bridged_by_a_straight_line(first, last, count):
    rate = bridged([first, *[np.nan] * count, last])
    assert rate["rate_per_min"] == pytest.approx(np.linspace(first, last, count + 2))
    assert rate["interpolated"].tolist() == [0, *[1] * count, 0]


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        ([0, np.nan, np.nan, 0], {}),
        ([12, np.nan, np.nan, 0], {}),
        ([np.nan, 12, 12, np.nan], {}),
        ([12, np.nan, np.nan, 12], {"longest_gap_s": 2}),
        ([12, np.nan, np.nan, 12], {"missing_pct": [0, 20, np.nan, 0]}),
    ],
)
def test_pauses_ends_long_runs_and_gaps_are_not_bridged(rates, options):
    assert np.array_equal(bridged(rates, **options)["rate_per_min"], rates, equal_nan=True)
