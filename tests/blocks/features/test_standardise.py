import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks import Events, Spec
from edrflow.blocks.features.standardise import Standardise

TIMES = np.random.default_rng(0).uniform(0.5, 1.1, 300).cumsum()
BREATHING = np.sin(2 * np.pi * 0.3 * TIMES)


def standardised(values, **parameters):
    return Standardise(**parameters).run(Events(Spec(Events, "beat_feature", ("a",)), TIMES, values[:, None]))["a"]


@given(st.floats(2, 20), st.floats(2, 20))
def test_it_is_the_distance_from_the_tapered_mean_over_the_mean_distance_so_far(before_s, after_s):
    lags = TIMES - TIMES[:, None]
    taper = np.maximum(1 - (lags / np.where(lags > 0, after_s, before_s)) ** 2, 0) ** 2
    distance = BREATHING - taper @ BREATHING / taper.sum(axis=1)
    usual = abs(distance).cumsum() / np.arange(1, len(TIMES) + 1)
    found = standardised(BREATHING, before_s=before_s, after_s=after_s, memory_beats=1000, limit=1000)
    np.testing.assert_allclose(found, distance / usual, atol=1e-9)


@given(st.floats(-9, 9), st.floats(-1000, 1000), st.sampled_from([-1, 1]))
def test_unit_and_offset_change_nothing_but_the_sign(decades, offset, sign):
    found = standardised(sign * (BREATHING + offset) * 10**decades)
    np.testing.assert_allclose(found, sign * standardised(BREATHING), atol=1e-6)


@given(st.floats(2, 12))
def test_an_artefact_of_any_size_is_limited_and_soon_forgotten(decades):
    found = standardised(BREATHING + 10**decades * (np.arange(len(TIMES)) == 100))
    assert abs(found).max() == 3
    np.testing.assert_allclose(found[220:], standardised(BREATHING)[220:], rtol=0.1)


def test_a_constant_is_missing():
    assert np.isnan(standardised(np.full(len(TIMES), 0.1))).all()
