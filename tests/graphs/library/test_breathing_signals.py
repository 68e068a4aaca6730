"""`breathing` on real ECG as people really have it: rescaled, resampled, broken, or not there at all."""

import re
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

import edrflow
from edrflow.io.opening import open_recording

FS = 300


@cache
def graph():
    return edrflow.load("breathing")


def run(ecg, fs=FS):
    return edrflow.run(graph(), ecg, fs=fs)


def rates(result, start_s=0, stop_s=np.inf):
    return result["rate"].between(start_s, stop_s)["rate_per_min"]


def read(path, seconds, channels=None):
    with open_recording(path) as recording:
        return next(iter(recording.source("ecg", channels).chunks(seconds))).values.copy()


def missed(result, reference, start_s=0, stop_s=np.inf):
    """The reference's beats with none of the result's within 30 ms."""
    wanted = reference["beats"].between(start_s, stop_s).times
    return wanted[abs(wanted[:, None] - result["beats"].times).min(axis=1) > 0.03]


@pytest.fixture(scope="module")
def ecg(data):
    """Four minutes of a child ventilated at 18/min."""
    return read(data / "breathing" / "capnobase" / "capno0103.hea", 240)[:, 0]


@pytest.fixture(scope="module")
def clean(ecg):
    result = run(ecg)
    np.testing.assert_allclose(rates(result), 18, atol=0.5)
    return result


@pytest.fixture(scope="module")
def leads(data):
    return read(data / "breathing" / "bidmc" / "bidmc01.hea", 240)


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-6, 0), (1e6, 0), (1e-6, 1), (-1e6, 1e9), (1, -32768)])
def test_polarity_scale_and_offset_change_nothing(ecg, clean, scale, offset):
    result = run(ecg * scale + offset)
    np.testing.assert_allclose(result["beats"].times, clean["beats"].times, atol=1e-3)
    np.testing.assert_allclose(result["rate"].values, clean["rate"].values, atol=0.02)


@pytest.mark.parametrize("fs", [50, 64, 100, 130.2, 999.99, 2000])
def test_the_sampling_rate_changes_nothing(ecg, clean, fs):
    ratio = Fraction(fs / FS).limit_denominator(1000)
    result = run(resample_poly(ecg, ratio.numerator, ratio.denominator, padtype="line"), fs)
    np.testing.assert_allclose(rates(result, 0, 239), rates(clean, 0, 239), atol=0.5)


def test_too_low_a_sampling_rate_is_a_clear_error(ecg):
    with pytest.raises(edrflow.EdrflowError, match="50 Hz or more"):
        run(ecg[::10], 30)


@pytest.mark.parametrize("after_beat_s", [0, 0.1, 0.3])
def test_one_nan_costs_at_most_the_beats_beside_it(ecg, clean, after_beat_s):
    broken, time_s = ecg.copy(), clean["beats"].times[150] + after_beat_s
    broken[round(time_s * FS)] = np.nan
    result = run(broken)
    assert all(abs(missed(result, clean) - time_s) < 0.6)
    np.testing.assert_allclose(rates(result), rates(clean), atol=0.2)


@pytest.mark.parametrize("filler", [np.nan, 0.0, 1.234, 1e4, "rails"])
@pytest.mark.parametrize("start_s", [0, 90])
def test_nothing_is_reported_in_a_dead_minute_and_all_is_back_after_it(ecg, clean, filler, start_s):
    broken, stop_s = ecg.copy(), start_s + 60
    rails = np.where(np.arange(60 * FS) // (7 * FS) % 2, 50.0, -50.0)
    broken[start_s * FS : stop_s * FS] = rails if filler == "rails" else filler
    result = run(broken)
    inside = start_s + 0.2, stop_s - 0.2
    assert not len(result["beats"].between(*inside))
    for output in "rate", "waveform", "heart_rate":
        assert np.isnan(result[output].between(*inside).values).all(), output
    (episode,) = result["unusable"].closed().values
    assert start_s - 2 <= episode[0] <= start_s + 1
    assert stop_s <= episode[1] <= stop_s + 10
    assert not len(missed(result, clean, stop_s + 3))
    np.testing.assert_allclose(rates(result, stop_s + 10), 18, atol=1)


@pytest.mark.parametrize("filler", [np.nan, 0.0, "noise"])
@pytest.mark.parametrize("start_s", [0, 100])
def test_one_dead_lead_among_several_costs_nothing(leads, filler, start_s):
    broken = leads.copy()
    broken[start_s * 125 :, 0] = (
        np.random.default_rng(0).normal(size=(240 - start_s) * 125) if filler == "noise" else filler
    )
    result, reference = run(broken, 125), run(leads[:, 1:], 125)
    assert len(result["beats"]) == len(reference["beats"])
    assert not len(result["unusable"])
    assert np.isfinite(result["waveform"].between(2, 238).values).all()
    assert np.mean(abs(rates(result) - rates(reference))) < 0.3


@pytest.mark.parametrize("gain", [0.1, 10, -1])
def test_a_change_of_gain_blinds_nothing(ecg, clean, gain):
    result = run(ecg * np.where(np.arange(len(ecg)) < 120 * FS, 1, gain))
    assert all(abs(missed(result, clean) - 120) < 3)
    assert np.mean(abs(rates(result) - 18) < 1) >= 0.95


def test_a_huge_spike_blinds_nothing(ecg, clean):
    broken = ecg.copy()
    broken[120 * FS : 120 * FS + 3] = 1e6
    result = run(broken)
    assert all(abs(missed(result, clean) - 120) < 1)
    np.testing.assert_allclose(rates(result), 18, atol=0.5)


@pytest.mark.parametrize("hertz", [50, 50.2, 59.9])
def test_mains_hum_as_large_as_the_beats_blinds_nothing(ecg, clean, hertz):
    result = run(ecg + np.ptp(ecg) / 2 * np.sin(2 * np.pi * hertz * np.arange(len(ecg)) / FS))
    assert not len(missed(result, clean, 1, 239))
    np.testing.assert_allclose(rates(result, 1), 18, atol=0.5)


def assert_empty_with_a_reason(result):
    assert result["rate"].to_pandas().columns.tolist() == ["time_s", "rate_per_min", "confidence"]
    assert np.isnan(result["rate"].values).all()
    assert re.match(r'No "rate": .+\. Allow 60 s of usable signal', result.warnings[0])


@pytest.mark.parametrize("count", [0, 1, 2 * FS, 3 * FS], ids=["empty", "one sample", "three beats", "3 s"])
def test_too_little_ecg_gives_no_rate_and_says_why(ecg, count):
    assert_empty_with_a_reason(run(ecg[:count]))


@pytest.mark.parametrize("kind", ["constant", "nan", "white", "brown", "spiky", "hum", "sine", "square"])
def test_no_ecg_gives_no_rate_and_says_why(kind):
    times, noise = np.arange(120 * FS) / FS, np.random.default_rng(1)
    white = noise.normal(size=len(times))
    signals = {
        "constant": 0 * white + 3.3,
        "nan": white * np.nan,
        "white": white,
        "brown": white.cumsum(),
        "spiky": noise.standard_t(2, len(times)),
        "hum": np.sin(2 * np.pi * 50 * times) + white / 100,
        "sine": np.sin(7 * times) + white / 100,
        "square": np.sign(np.sin(2 * np.pi * times)) + white / 100,
    }
    result = run(signals[kind])
    assert_empty_with_a_reason(result)
    assert np.isnan(result["waveform"].values).all()
    np.testing.assert_array_equal(result["unusable"].closed().values[:, :2], [[0, 120]])


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
@pytest.mark.parametrize("channel", [0, 1])
def test_real_noise_alone_gives_no_rate(data, name, channel):
    assert_empty_with_a_reason(run(read(data / "noise" / f"{name}.hea", 600, [channel]), 360))


def test_an_electrode_that_comes_loose_ends_the_rate(data, ecg):
    knocks = resample_poly(read(data / "noise" / "em.hea", 120, [0])[:, 0], 5, 6)
    result = run(np.concatenate([ecg[: 120 * FS], knocks * ecg.std() / knocks.std()]))
    assert np.isfinite(rates(result, 0, 115)).all()
    assert np.isnan(rates(result, 130)).all()


@pytest.mark.parametrize("wrong_fs", [60, 650, 1000, 1200])
def test_an_implausible_heart_rate_points_to_the_sampling_rate(ecg, wrong_fs):
    assert any("--fs" in warning for warning in run(ecg, wrong_fs).warnings)
