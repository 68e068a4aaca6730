import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.features.rms import ChannelRatios, QrsRms
from edrflow.schemas import Events, Misfit, Spec
from edrflow.simulation import simulate

LEADS = Events(Spec(Events, "beat_feature", ("II", "V1", "V5")), np.array([1.0, 2]), np.array([[1.0, 2, 4], [3, 0, 6]]))


@given(
    height=st.sampled_from([1e-6, -1, 1e6]),
    offset=st.floats(-50, 50),
    fs=st.sampled_from([125, 130.2, 500, 2000]),
    beat=st.floats(1, 2),
)
def test_the_rms_of_a_bell_is_its_integral_whatever_the_baseline(height, offset, fs, beat):
    bell = np.exp(-0.5 * ((np.arange(3 * fs) / fs - beat) / 0.012) ** 2)
    rms = QrsRms().run(height * (bell + offset), [beat], fs=fs).values[0, 0]
    assert rms / abs(height) == pytest.approx(np.sqrt(0.012 * np.sqrt(np.pi) / 0.102), rel=0.01)


@pytest.mark.parametrize("level", [0, 0.1, -1e6, np.nan])
def test_a_flat_lead_has_no_rms(level):
    assert np.isnan(QrsRms().run(np.full(500, level), [1.0013], fs=250).values).all()


def test_every_ordered_pair_is_taken_and_nothing_is_divided_by_zero():
    ratios = ChannelRatios().run(LEADS)
    assert ratios.spec.channels == ("II/V1", "II/V5", "V1/II", "V1/V5", "V5/II", "V5/V1")
    assert np.array_equal(ratios.values, [[0.5, 0.25, 2, 0.5, 4, 2], [np.nan, 0.5, 0, 0, 2, np.nan]], equal_nan=True)


@pytest.mark.parametrize("pairs", [["V5/II", "II/V1"], "v5 / ii, II/V1"])
def test_pairs_can_be_named(pairs):
    ratios = ChannelRatios(pairs=pairs).run(LEADS)
    assert dict(zip(ratios.spec.channels, ratios.values[0], strict=True)) == {"V5/II": 4, "II/V1": 0.5}


@pytest.mark.parametrize("pair", ["II/II", "V3/II", "II"])
def test_a_pair_that_is_not_there_is_refused(pair):
    with pytest.raises(Misfit, match=f'"{pair}" is not one lead over another.* two of: II, V1, V5'):
        ChannelRatios(pairs=[pair]).run(LEADS)


def test_a_lead_of_noise_has_no_rms_while_its_neighbour_keeps_all():
    recording = simulate(duration_s=120, noise_mv=0.05)
    ecg = np.column_stack([recording.ecg.values, np.random.default_rng(0).standard_normal(len(recording.ecg))])
    kept = np.isfinite(QrsRms().run(ecg, recording.truth["beats"].times[:-1], fs=250).values[3:])
    assert kept.mean(axis=0) == pytest.approx([1, 0], abs=0.01)
