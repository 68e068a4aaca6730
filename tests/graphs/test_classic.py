import numpy as np
import pytest

import edrflow

CLASSIC, RESPIRATION = (edrflow.load(name).variants for name in ("classic", "respiration"))
STILL = {"axis_deg": 0, "amplitude_pct": 0, "baseline_mv": 0, "sinus_arrhythmia_pct": 0}


def rates(graph, variants, recording, **options):
    result = edrflow.run(
        edrflow.combine({at: f"{graph}:{name}" for at, name in enumerate(variants)}), recording, **options
    )
    return {name: result[f"{at}/rate"] for at, name in enumerate(variants)}


def test_every_variant_finds_the_rate_and_none_gives_one_in_a_gap():
    ecg = edrflow.simulate(duration_s=200, leads=["I", "aVF"], rate_per_min=17, noise_mv=0.002).ecg.values
    ecg[120 * 250 : 160 * 250] = np.nan
    for name, rate in rates("classic", CLASSIC, ecg, fs=250).items():
        assert rate.between(30, 100)["rate_per_min"] == pytest.approx(17, abs=1), name
        assert np.isnan(rate.between(122, 158).values).all(), name


@pytest.mark.parametrize(
    ("effect", "variants"),
    [
        ({"amplitude_pct": 10}, ["amplitude", "area", "pca"]),
        ({"sinus_arrhythmia_pct": 6}, ["frequency"]),
        ({"baseline_mv": 0.1}, ["baseline", "bandpass"]),
        ({"axis_deg": 6}, ["axis"]),
    ],
)
def test_each_feature_sees_its_own_modulation(effect, variants):
    ecg = edrflow.simulate(duration_s=100, leads=["I", "aVF"], rate_per_min=11, **STILL | effect).ecg
    for name, rate in rates("classic", variants, ecg).items():
        assert rate.between(30, 80)["rate_per_min"] == pytest.approx(11, abs=1), name


@pytest.mark.parametrize("kind", ["flat", "noise"])
def test_what_is_no_ecg_gives_no_rate(kind):
    samples = np.random.default_rng(0).standard_normal((25000, 2)) * (kind == "noise") + 0.3
    for name, rate in rates("classic", [*CLASSIC, "bandpass+counting"], samples, fs=250).items():
        assert np.isnan(rate.values).all(), name


def test_counting_also_gives_the_breaths():
    breaths = edrflow.run("classic:counting", edrflow.simulate(duration_s=100, rate_per_min=12).ecg)["breaths"]
    intervals = np.diff(breaths.between(15, 85).times)
    assert intervals.mean() == pytest.approx(5, abs=0.1)
    assert intervals == pytest.approx(5, abs=60 / 72)  # The wave is known only once a beat.


@pytest.mark.parametrize(("fs", "stuck"), [(4, np.nan), (25, 0.0), (500, 7.5)])
def test_a_recorded_channel_gives_its_rate_but_none_where_it_is_stuck(fs, stuck):
    time = np.arange(260 * fs) / fs
    belt = np.where((time > 100) & (time < 200), stuck, 5 + 0.01 * time + np.sin(2 * np.pi * time * 14 / 60))
    for name, rate in rates("respiration", RESPIRATION, belt, fs=fs).items():
        assert rate.between(20, 70).values == pytest.approx(14, abs=0.5), name
        assert np.isnan(rate.between(115, 185).values).all(), name
    assert not len(edrflow.run("respiration", belt, fs=fs)["breaths"].between(115, 185))
