import json
import os
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edrflow
from edrflow.blocks.apnea import screen
from edrflow.schemas import Events, Spec


def minutes(times):
    return edrflow.run("apnea-screen", Events(Spec(Events, "beats"), times))["apnea_minutes"]


@pytest.fixture(scope="module")
def nights(data):
    return data / "apnea" / "apnea-ecg"


@pytest.fixture(scope="module")
def beats(nights):
    """Real beats of a night's first 100 minutes, in which apnea comes and goes."""
    return edrflow.run("apnea-screen", nights / "a05.qrs", set={"outputs.apnea_minutes": "intervals"})[
        "apnea_minutes"
    ].times[:6300]


@pytest.mark.skipif(os.environ.get("EDRFLOW_PROFILE") != "deep", reason="takes a minute: set EDRFLOW_PROFILE=deep")
def test_the_script_makes_the_shipped_weights_and_87_percent_of_unseen_minutes_are_right(nights):
    script = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "train_apnea_screen.py")
    read, ahi = script["read_nights"](nights), pd.read_csv(nights / "ahi.csv", index_col="record")["ahi"]
    shipped = json.loads(Path(screen.__file__).with_suffix(".json").read_text())
    weights, _ = script["fit"](list(read.values()))
    np.testing.assert_allclose(weights.reshape(2, -1).T, list(shipped["weights"].values()), atol=1e-3)
    assert script["figures"](read, script["cross_validate"](read), ahi)["accuracy"] >= 87


def test_the_weights_still_fit_the_features(nights):
    """The model has seen these nights, so this guards the blocks and is no measure of accuracy."""
    right = []
    for name in ("a01", "a05", "a13", "a19", "b01", "c02", "c07"):
        truth = pd.read_csv(nights / f"{name}.minutes.csv")["apnea"].to_numpy()
        right += list(
            edrflow.run("apnea-screen", nights / f"{name}.qrs")["apnea_minutes"].take(0, len(truth))[:, 0] == truth
        )
    assert np.mean(right) > 0.93


def test_minutes_without_enough_beats_get_no_answer(beats):
    found = minutes(beats[(beats < 1220) | (beats > 1820)])
    assert found.times[np.isnan(found["apnea"])][:10].tolist() == list(range(1200, 1800, 60))
    assert np.isfinite(found.between(1800, 5400).values).all()
    np.testing.assert_array_equal(np.isnan(found["apnea"]), np.isnan(found["probability"]))


@pytest.mark.parametrize("times", [[], [1.0], [1.0, 2.0, 3.0], np.arange(0, 900, 5.0), np.arange(0, 900, 0.1)])
def test_what_is_no_heart_rhythm_gets_no_answer(times):
    assert np.isnan(minutes(np.array(times)).values).all()


def test_a_paced_or_a_chaotic_rhythm_is_no_apnea():
    for intervals in (np.full(1500, 0.857), np.full(1500, 1.0), np.random.default_rng(0).gamma(16, 0.05, 1500)):
        assert minutes(np.cumsum(intervals))["apnea"][:15].tolist() == [0] * 15


def test_files_of_times_and_of_intervals_give_the_same_minutes(beats, tmp_path):
    times, intervals = tmp_path / "times.csv", tmp_path / "intervals.csv"
    np.savetxt(times, beats - beats[0], "%.2f", header="time_s", comments="")
    np.savetxt(intervals, 1000 * np.diff(beats), "%.0f", header="RR (ms)", comments="")
    first, second = (edrflow.run("apnea-screen", path, chunk_s=500)["apnea_minutes"] for path in (times, intervals))
    assert 10 < np.nansum(first["apnea"]) < 90
    np.testing.assert_allclose(first["probability"], second["probability"], atol=0.02)


@pytest.mark.parametrize("fs", [50, 130.2, 500])
def test_our_own_detector_at_any_rate_gives_the_labels_of_the_true_beats(beats, fs):
    beats = beats[(beats > 1200) & (beats < 3600)] - 1200
    times = np.arange(round(2400 * fs)) / fs
    lag = times - beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, times)]
    ecg = (1 - (lag / 0.02) ** 2) * np.exp(-((lag / 0.02) ** 2) / 2) + np.random.default_rng(0).normal(
        0, 0.02, len(lag)
    )
    found, true = edrflow.run("apnea", ecg, fs=fs)["apnea_minutes"], minutes(beats)
    assert 5 < np.nansum(true["apnea"]) < 35
    assert np.mean(found["apnea"] == true["apnea"]) >= 0.95
