import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.features.slopes import QrsSlopes

BEATS = np.arange(1.0, 5.0)
ALL = ("up", "down", "range", "angle")


def triangles(fs=1000):
    """1.2 mV high: up at 40 mV/s and down at 60 mV/s."""
    return np.interp((np.arange(6 * fs) / fs + 0.5) % 1 - 0.5, [-0.03, 0, 0.02], [0, 1.2, 0])


@pytest.mark.parametrize("fit_ms", [0, 8])
def test_a_triangle_has_its_slopes_and_the_papers_angle(fit_ms):
    # A ripple makes the middle of each flank the steepest point, as in a real complex.
    rounded = np.convolve(triangles(), np.hanning(9) / 4, "same") * (1 + 1e-6 * np.sin(np.pi * triangles() / 1.2) ** 2)
    slopes = QrsSlopes(features=ALL, fit_ms=fit_ms).run(rounded, BEATS + 0.011, fs=1000, unit="mV")
    angle = abs(np.degrees(np.arctan((40 + 60) / (0.4 * (6.25 - 40 * 60)))))
    np.testing.assert_allclose(slopes.values, np.tile([40, -60, 100, angle], (4, 1)), rtol=0.01)


def bells(fs):
    return np.exp(-0.5 * (((np.arange(6 * fs) / fs + 0.5) % 1 - 0.5) / 0.012) ** 2)


def test_the_line_is_the_least_squares_fit_around_the_steepest_sample():
    ecg = bells(1000)
    expected = np.polyfit(np.arange(9) / 1000, ecg[988 - 4 : 988 + 5], 1)[0]
    np.testing.assert_allclose(QrsSlopes(features="up").run(ecg, BEATS, fs=1000).values, expected, rtol=1e-6)


@given(st.floats(250, 2000))
def test_slopes_hardly_depend_on_the_sampling_rate(fs):
    block = QrsSlopes(features=ALL)
    expected = block.run(bells(1000), BEATS, fs=1000).values
    np.testing.assert_allclose(block.run(bells(fs), BEATS, fs=fs).values, expected, rtol=0.04)


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_slopes_follow_scale_and_ignore_polarity_and_offset(scale, sign, offset):
    block = QrsSlopes(features=("up", "down"))
    changed = block.run(sign * scale * (bells(250) + offset), BEATS, fs=250).values
    np.testing.assert_allclose(changed, scale * block.run(bells(250), BEATS, fs=250).values, rtol=1e-6)


def test_the_angle_is_in_true_degrees_only_with_a_unit():
    millivolts, microvolts, unknown = (
        QrsSlopes().run(scale * bells(250), BEATS, fs=250, unit=unit)
        for scale, unit in [(1, "mV"), (1e3, "uV"), (1, None)]
    )
    np.testing.assert_allclose(microvolts.values, millivolts.values)
    assert not microvolts.spec.note
    assert "not in true degrees" in unknown.spec.note


def test_a_gap_costs_its_beat_and_a_flat_lead_has_no_slopes():
    ecg = np.column_stack([bells(250), np.full(1500, 0.3)])
    ecg[505, 0] = np.nan
    missing = np.isnan(QrsSlopes(features="range").run(ecg, BEATS + 0.001, fs=250).values)
    assert missing.T.tolist() == [[False, True, False, False], [True] * 4]
