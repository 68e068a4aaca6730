import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edrflow
from edrflow.blocks import Signal, Spec
from edrflow.blocks.beats.delineator import QrsDelineator

BEATS_S = np.arange(0.5, 4, 0.9)


def points(ecg, fs=500.0, beats_s=BEATS_S):
    """Onset, Q, R, S and offset of each beat, in ms from it."""
    return 1000 * (QrsDelineator().run(ecg, beats_s, fs=fs).values - beats_s[:, None])


def polygon(corners_ms, heights, fs=500.0):
    times = np.arange(int(4 * fs)) / fs
    return sum(np.interp(1000 * (times - beat), corners_ms, heights) for beat in BEATS_S)


@given(fs=st.floats(125, 2000), width=st.floats(0.8, 1.3))
def test_the_waves_are_where_they_were_drawn(drawn, fs, width):
    for onset, q, r, s, offset in points(drawn(BEATS_S, fs, widths=(width,), noise=0), fs):
        assert [q, r, s] == pytest.approx(width * np.array([-30, 0, 32]), abs=4)
        assert [onset, offset] == pytest.approx(width * np.array([-48, 55]), abs=15)


@given(exponent=st.floats(-6, 6), sign=st.sampled_from([-1, 1]), offset=st.floats(-100, 100))
def test_boundaries_ignore_scale_polarity_and_offset(drawn, exponent, sign, offset):
    ecg = drawn(BEATS_S)
    changed = points(sign * 10**exponent * (ecg + offset))
    np.testing.assert_allclose(changed[:, [0, 4]], points(ecg)[:, [0, 4]], atol=0.11)


@pytest.mark.parametrize(
    ("heights", "waves"),
    [
        pytest.param([0, 0.5, 1, 0.5, 0], [np.nan, 0, np.nan], id="R"),
        pytest.param([0, -0.5, -1, -0.5, 0], [0, np.nan, np.nan], id="QS"),
        pytest.param([0, 0.4, -0.3, -1, 0], [np.nan, -30, 30], id="rS"),
    ],
)
def test_a_wave_that_is_not_there_is_missing(heights, waves):
    np.testing.assert_allclose(points(polygon([-60, -30, 0, 30, 60], heights))[0, 1:4], waves, atol=3)


def test_a_boundary_in_a_gap_is_missing(drawn):
    ecg = drawn(BEATS_S)
    whole = points(ecg)
    ecg[round(500 * (BEATS_S[1] + 0.1)) : round(500 * (BEATS_S[1] + 0.3))] = np.nan
    cut = points(ecg)
    assert np.isnan(cut[1, 4])
    np.testing.assert_array_equal(cut[[0, 2, 3]], whole[[0, 2, 3]])


@pytest.mark.parametrize(
    ("names", "dead", "used"),
    [
        (("I", "III", "II,"), None, 2),
        (("V5", "MLII", "V1"), None, 1),
        (("a", "b", "c"), 0, 1),
        (("I", "II", "V"), 1, 0),
    ],
)
def test_lead_ii_is_taken_or_else_the_first_that_lives(drawn, names, dead, used):
    leads = np.column_stack([drawn(BEATS_S, 500.0, widths=(width,)) for width in (1, 1.4, 1.8)])
    if dead is not None:
        leads[:, dead] = 0.7
    np.testing.assert_array_equal(points(Signal(Spec(Signal, "ecg", names, 500.0), leads)), points(leads[:, used]))


def test_ludb(data, score, tmp_path):
    for header in (data / "delineation/ludb").glob("*.hea"):
        (tmp_path / header.stem).mkdir()
        table = edrflow.run("qrs", header, channels={"ecg": ["ii"]})["qrs"].to_pandas()
        table.to_csv(tmp_path / header.stem / "qrs.csv", index=False)
    figures = score("qrs", tmp_path, data / "delineation/ludb")
    assert figures["extra"] <= 1
    for edge in ("onset", "offset"):
        assert figures[f"{edge}_found"] >= 99
        assert abs(figures[f"{edge}_mean_ms"]) <= 6
        assert figures[f"{edge}_sd_ms"] <= 13
