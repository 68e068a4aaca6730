import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lombscargle

from edrflow.schemas import InputError
from edrflow.simulation import simulate
from edrflow.simulation.leads import LEADS
from edrflow.simulation.presets import PRESETS

STILL = dict.fromkeys(
    ("axis_deg", "amplitude_pct", "baseline_mv", "sinus_arrhythmia_pct", "variability_pct", "noise_mv"), 0
)


def at_beats(recording, shift_s=0.0):
    """Beats x leads."""
    times, ecg = recording.truth["beats"].times[1:-1] + shift_s, recording.ecg
    return np.transpose([np.interp(times, ecg.times, lead) for lead in ecg.values.T])


def strongest_per_min(times, values):
    rates = np.arange(3, 70, 0.1)
    return rates[lombscargle(times, values - values.mean(), rates * np.pi / 30).argmax()]


def swings(**effect):
    """How far the axis, the amplitude, the baseline and the R-R interval move over a minute of breathing."""
    recording = simulate(duration_s=60, fs=2000, leads=12, rate_per_min=7, **STILL | effect)
    baseline = at_beats(recording, -0.08)
    dipole = np.linalg.lstsq(list(LEADS.values()), (at_beats(recording) - baseline).T)[0]
    size, intervals = np.linalg.norm(dipole, axis=0), np.diff(recording.truth["beats"].times)
    return {
        "axis_deg": np.ptp(np.degrees(np.arctan2(dipole[1], dipole[0]))),
        "amplitude_pct": 100 * np.ptp(size) / size.max(),
        "baseline_mv": np.ptp(baseline[:, 1]),
        "sinus_arrhythmia_pct": 100 * np.ptp(intervals) / intervals.max(),
    }


@pytest.mark.parametrize("effect", ["axis_deg", "amplitude_pct", "baseline_mv", "sinus_arrhythmia_pct"])
def test_each_effect_of_breathing_acts_alone(effect):
    sizes = {"axis_deg": 10, "amplitude_pct": 20, "baseline_mv": 0.1, "sinus_arrhythmia_pct": 10}
    for name, swing in swings(**{effect: sizes[effect]}).items():
        assert swing / sizes[name] == pytest.approx(float(name == effect), abs=0.16)


@given(rate=st.floats(5, 30), fs=st.sampled_from([125, 130.2, 999.99]), seed=st.integers(0, 99))
def test_the_ecg_breathes_at_the_true_rate(rate, fs, seed):
    recording = simulate(duration_s=90, fs=fs, rate_per_min=rate, seed=seed)
    beats = recording.truth["beats"].times
    assert strongest_per_min(beats[1:-1], at_beats(recording)[:, 0]) == pytest.approx(rate, abs=0.3)
    assert 60 / np.diff(recording.truth["breaths"].times) == pytest.approx(rate)
    assert recording.truth["rate"]["rate_per_min"] == pytest.approx(rate)
    assert 60 / np.diff(beats).mean() == pytest.approx(72, abs=1)


def test_true_beats_are_the_r_peaks_and_true_breaths_the_full_lungs():
    recording = simulate(duration_s=30, fs=1000, **STILL)
    peaks = np.rint(recording.truth["beats"].times[:-1] * 1000).astype(int)
    around = recording.ecg.values[peaks[:, None] + np.arange(-100, 101), 0]
    assert abs(around.argmax(axis=1) - 100).max() <= 1
    wave = recording.truth["waveform"]
    assert np.interp(recording.truth["breaths"].times, wave.times, wave["air_ml"]) == pytest.approx(500, rel=0.01)


def test_the_limb_leads_obey_einthoven():
    ecg = simulate(duration_s=10, leads=12, noise_mv=0).ecg
    assert ecg["I"] + ecg["III"] == pytest.approx(ecg["II"], abs=1e-12)
    assert ecg["aVR"] + ecg["aVL"] + ecg["aVF"] == pytest.approx(0, abs=1e-12)


def test_a_seed_fixes_a_lead_whatever_else_is_recorded():
    alone = simulate("night", duration_s=200).ecg["II"]
    assert np.array_equal(alone, simulate("night", duration_s=200).ecg["II"])
    assert simulate("night", duration_s=200, leads=12).ecg["II"] == pytest.approx(alone, abs=1e-12)
    assert not np.allclose(simulate("night", duration_s=200, seed=1).ecg["II"], alone, atol=0.1)


def test_pieces_join_without_a_seam():
    recording = simulate(duration_s=120, fs=1000, heart_rate_per_min=60, **STILL)
    assert len(list(recording.chunks())) > 3
    seconds = recording.ecg["II"].reshape(120, 1000)[1:]
    assert np.ptp(seconds, axis=0).max() < 1e-4


def test_pauses_and_hypopneas_are_in_the_ecg_and_in_the_truth():
    recording = simulate(duration_s=120, rate_per_min=13, apneas=[(30, 55)], hypopneas=[(80, 110)], noise_mv=0, fs=1000)
    assert recording.truth["apneas"].to_pandas().values.tolist() == [[30, 55, "apnea"], [80, 110, "hypopnea"]]
    assert not len(recording.truth["breaths"].between(30, 55))
    assert not recording.truth["rate"].between(30, 55).values.any()
    times, peaks = recording.truth["beats"].times[1:-1], at_beats(recording)[:, 0]
    usual, paused, shallow = (np.ptp(peaks[(times > start) & (times < start + 22)]) for start in (0, 32, 82))
    assert paused < 0.03 * usual
    assert shallow / usual == pytest.approx(0.5, abs=0.1)


def test_a_rate_of_ones_own_takes_the_pause_out_of_the_demo():
    assert len(simulate().truth["apneas"].closed()) == 1
    assert not len(simulate(rate_per_min=15).truth["apneas"])


def test_cheyne_stokes_waxes_wanes_and_pauses():
    truth = simulate(duration_s=180, rate_per_min=18, cheyne_stokes_s=60).truth
    pauses = truth["apneas"].closed()
    assert pauses["start_s"] == pytest.approx([40, 100, 160], abs=0.1)
    assert pauses["end_s"] == pytest.approx([60, 120, 180], abs=0.1)
    volume = truth["volume"]["volume_ml"]
    assert (np.diff(volume[:21]) > 0).all() and (np.diff(volume[20:41]) < 0).all()


def test_ectopic_beats_are_early_inverted_and_followed_by_a_pause():
    recording = simulate(duration_s=600, ectopic_pct=10)
    beats = recording.truth["beats"].times
    ectopic = np.isin(beats, recording.truth["ectopic_beats"].times)[1:-1]
    assert ectopic.mean() == pytest.approx(0.1, abs=0.03)
    assert (np.diff(beats)[:-1][ectopic] < 0.6).all() and (np.diff(beats)[1:][ectopic] > 1).all()
    assert np.array_equal(at_beats(recording)[:, 0] < 0, ectopic)


def test_in_fibrillation_only_the_shape_follows_breathing():
    recording = simulate(duration_s=600, rate_per_min=15, fibrillation=True)
    beats, wave = recording.truth["beats"].times, recording.truth["waveform"]
    air, intervals = np.interp(beats, wave.times, wave["air_ml"]), np.diff(beats)
    assert intervals.std() / intervals.mean() > 0.15
    assert abs(np.corrcoef(air[:-1], intervals)[0, 1]) < 0.1
    assert np.corrcoef(air[1:-1], at_beats(recording)[:, 0])[0, 1] < -0.7


def test_cadence_folds_into_the_intervals_at_its_distance_from_the_heart_rate():
    beats = simulate("exercise", heart_rate_per_min=140, cadence_per_min=162, **STILL).truth["beats"]
    assert strongest_per_min(beats.times[1:], np.diff(beats.times)) == pytest.approx(22, abs=0.3)


@pytest.mark.parametrize(("kind", "deviation"), [("noise_mv", 0.2), ("wander_mv", 0.2), ("mains_mv", 0.2 / 2**0.5)])
def test_noise_has_its_stated_size(kind, deviation):
    clean = simulate(duration_s=900, noise_mv=0)
    noisy = simulate(duration_s=900, **{"noise_mv": 0, kind: 0.2})
    assert np.std(noisy.ecg.values - clean.ecg.values) == pytest.approx(deviation, rel=0.15)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("duration_s", [0.02, 7.3])
def test_every_preset_can_be_cut_short(preset, duration_s):
    recording = simulate(preset, duration_s=duration_s)
    assert len(recording.ecg) == round(duration_s * recording.ecg.spec.rate_hz)
    assert np.isfinite(recording.ecg.values).all()
    assert {stream.until for stream in recording.truth.values()} == {recording.ecg.until}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"preset": "nihgt"}, 'Did you mean "night"'),
        ({"rate_per_minute": 3}, 'Did you mean "rate_per_min"'),
        ({"leads": 13}, "1 to 12 leads"),
        ({"leads": "II,V7"}, 'no lead "V7"'),
        ({"rate_per_min": -1}, "between 0 and 120"),
        ({"rate_per_min": [(5, 12), (1, 15)]}, "in order of time"),
        ({"apneas": [(50, 40)]}, "start_s < end_s"),
        ({"apneas": [40, 50]}, r"as \[\[start_s, end_s\]"),
        ({"fs": float("nan")}, '"fs": it must be a finite number'),
        ({"duration_s": 1e-4}, "hold no sample"),
    ],
)
def test_a_bad_setting_is_explained(settings, words):
    with pytest.raises(InputError, match=words):
        simulate(**settings)
