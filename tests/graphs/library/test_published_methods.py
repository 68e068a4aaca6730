"""What qrs-slopes and spectral-fusion both owe to real recordings, clean and damaged."""

import numpy as np
import pytest
import wfdb

import edrflow
from edrflow.blocks.filters.resample import Resample

FS = 300
RATE_PER_MIN = 18  # The ventilator's, in capno0103.


@pytest.fixture(scope="module", params=["qrs-slopes", "spectral-fusion"])
def graph(request):
    return edrflow.load(request.param)


@pytest.fixture(scope="module")
def ecg(data):
    return wfdb.rdrecord(data / "breathing/capnobase/capno0103", sampto=180 * FS, channels=[0]).p_signal[:, 0]


@pytest.fixture(scope="module")
def clean(graph, ecg):
    result = edrflow.run(graph, ecg, fs=FS)
    np.testing.assert_allclose(result["rate"].between(5, 175).values, RATE_PER_MIN, atol=1)
    return result


def assert_same(result, clean, beats_s=0.01):
    # The end of the excerpt cuts a beat in half.
    np.testing.assert_allclose(*(run["beats"].between(0, 179.5).times for run in (result, clean)), atol=beats_s)
    np.testing.assert_allclose(result["rate"].between(5, 175).values, clean["rate"].between(5, 175).values, atol=0.5)


def test_capnobase_is_mostly_within_two_breaths(graph, data, score, tmp_path):
    for path in (data / "breathing/capnobase").glob("*.hea"):
        edrflow.run(graph, path).save(tmp_path / path.stem)
    assert score("rate", tmp_path, data / "breathing/capnobase")["within_2"] >= 75


@pytest.mark.parametrize("name", ["qrs-slopes:low-cost-both", "qrs-slopes:original-both", "spectral-fusion"])
def test_chunks_change_nothing(name):
    ecg = edrflow.simulate(duration_s=90, leads=2, ectopic_pct=3).ecg
    ecg.values[10000:10500, 0] = np.nan
    whole, chunked = (edrflow.run(name, ecg, chunk_s=chunk_s)["rate"].values for chunk_s in (None, 0.73))
    assert np.isfinite(whole).mean() > 0.8
    np.testing.assert_array_equal(chunked, whole)


@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-6, 1e3), (1e6, -1e9)])
def test_polarity_scale_and_offset_do_not_matter(graph, ecg, clean, scale, offset):
    assert_same(edrflow.run(graph, scale * ecg + offset, fs=FS), clean, beats_s=2e-4)


@pytest.mark.parametrize("fs", ["lowest", 130.2, 999.99, 2000])
def test_the_sampling_rate_does_not_matter(graph, ecg, clean, fs):
    fs = {"qrs-slopes": 71, "spectral-fusion": 50}[graph.name] if fs == "lowest" else fs
    assert_same(edrflow.run(graph, Resample(rate_hz=fs).run(ecg, fs=FS).values, fs=fs), clean)


@pytest.mark.parametrize("dead", [np.nan, 0.3])
def test_a_dead_lead_costs_nothing(graph, ecg, clean, dead):
    assert_same(edrflow.run(graph, np.column_stack([np.full(len(ecg), dead), ecg]), fs=FS), clean)


def test_one_missing_sample_costs_no_rate(graph, ecg, clean):
    holed = ecg.copy()
    holed[round(clean["beats"].times[150] * FS)] = np.nan
    result = edrflow.run(graph, holed, fs=FS)
    assert 0 <= len(clean["beats"]) - len(result["beats"]) <= 1
    np.testing.assert_allclose(result["rate"].values, clean["rate"].values, atol=0.5)


@pytest.mark.parametrize("filling", [np.nan, 0, 3.3, 40])
def test_a_lost_minute_has_no_output_and_is_soon_over(graph, ecg, filling):
    lost = ecg.copy()
    lost[60 * FS : 120 * FS] = filling
    result = edrflow.run(graph, lost, fs=FS)
    # Through a band-pass filter, the step at either edge can pass for a beat.
    assert not len(result["beats"].between(60.1, 119.9))
    assert np.isnan(result["rate"].between(60.1, 119.9).values).all()
    assert len(result["beats"].between(120.1, 123))
    np.testing.assert_allclose(result["rate"].between(130, 175).values, RATE_PER_MIN, atol=1)


@pytest.mark.parametrize("damage", ["quieter", "louder", "spike", "hum"])
def test_the_detector_is_not_blinded(graph, ecg, clean, damage):
    times = np.arange(len(ecg)) / FS
    damaged = {
        "quieter": np.where(times < 90, ecg, ecg / 10),
        "louder": np.where(times < 90, ecg, ecg * 10),
        "spike": np.where(times == 90, 1e4, ecg),
        "hum": ecg + np.ptp(ecg) / 2 * np.sin(2 * np.pi * 50 * times),
    }[damage]
    result = edrflow.run(graph, damaged, fs=FS)
    np.testing.assert_allclose(result["beats"].between(93, 179).times, clean["beats"].between(93, 179).times, atol=0.02)
    np.testing.assert_allclose(result["rate"].between(120, 175).values, RATE_PER_MIN, atol=1)


@pytest.mark.parametrize(
    ("case", "why"),
    [(0, "empty"), (1, "only"), (520, "only 1.73 s"), (900, "only 3 s"), ("flat", "constant"), ("noise", "noise")],
)
def test_too_little_gives_no_rate_and_says_why(graph, ecg, case, why):
    others = {"flat": np.ones(200 * FS), "noise": np.random.default_rng(0).normal(size=200 * FS)}
    result = edrflow.run(graph, others[case] if case in others else ecg[:case], fs=FS)
    assert np.isnan(result["rate"].values).all()
    assert why in result.warnings[0]


def test_real_muscle_noise_gives_no_rate(graph, data):
    noise = wfdb.rdrecord(data / "noise/ma", sampto=600 * 360).p_signal
    assert np.isnan(edrflow.run(graph, noise, fs=360)["rate"].values).all()


def test_an_implausible_heart_rate_points_to_the_sampling_rate(graph, ecg):
    assert "--fs" in edrflow.run(graph, ecg, fs=FS / 4).warnings[-1]
