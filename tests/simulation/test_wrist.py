import numpy as np
import pytest
from scipy.signal import periodogram

import edrflow
from edrflow.io.opening import open_recording

CLEAN = {"duration_s": 60, "noise_mg": 0, "resolution_mg": 0, "posture_changes_s": ()}


def test_breathing_tilts_gravity_by_the_angle_asked_for():
    values = edrflow.simulate("wrist", **CLEAN, pulse_mg=0, tilt_deg=2, irregularity_pct=0).acceleration.values
    assert np.linalg.norm(values, axis=1) == pytest.approx(1)
    assert np.degrees(np.arccos((values @ values[0]).min())) == pytest.approx(2, rel=0.01)


def test_each_pulse_rings_at_8_hz_after_its_transit():
    recording = edrflow.simulate("wrist", **CLEAN, tilt_deg=0, pulse_mg=10)
    ringing = recording.acceleration.values - recording.acceleration.values[0]
    size, beats = np.linalg.norm(ringing, axis=1), recording.truth["beats"].times[:-1]
    after = size[np.rint(128 * beats).astype(int)[:, None] + np.arange(100)]
    assert after.argmax(axis=1) / 128 == pytest.approx(0.29, abs=0.02) and size.max() == pytest.approx(0.01, rel=0.1)
    hertz, power = periodogram(ringing[:, 1], 128)
    assert np.average(hertz, weights=power) == pytest.approx(8, abs=0.5)


def test_samples_come_in_steps_and_a_new_posture_comes_with_movement():
    values = edrflow.simulate("wrist", duration_s=30, posture_changes_s=[10]).acceleration.values
    assert values / 0.003 == pytest.approx(np.rint(values / 0.003))
    before, during, after = np.split(values, [1280, 1792])
    assert np.linalg.norm(before.mean(axis=0) - after.mean(axis=0)) > 0.2
    assert max(before.std(axis=0).max(), after.std(axis=0).max()) < 0.005 < 0.05 < np.diff(during, axis=0).std()


@pytest.mark.parametrize("ending", [".hea", ".edf", ".csv"])
def test_the_wrist_preset_is_saved_as_acceleration(tmp_path, ending):
    recording = edrflow.simulate("wrist", duration_s=5)
    recording.save(tmp_path / f"wrist{ending}")
    with open_recording(tmp_path / f"wrist{ending}") as opened:
        read = next(iter(opened.source("acceleration").chunks(10)))
    assert read.spec.unit == "g" and read.values == pytest.approx(recording.acceleration.values, abs=1e-6)
