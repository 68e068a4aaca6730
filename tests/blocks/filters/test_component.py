import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import svd

from edrflow.blocks.filters.component import PrincipalComponent


def mixture(seed):
    random = np.random.default_rng(seed)
    return (random.normal(size=(6000, 3)) * [5, 1, 0.5]) @ np.linalg.qr(random.normal(size=(3, 3)))[0]


def distance(ours, values):
    """From the whole array's component, of either sign, relative to its size."""
    expected = values @ svd(values - values.mean(axis=0), full_matrices=False)[2][0]
    return min(np.std(ours - sign * expected) for sign in (1, -1)) / expected.std()


@given(st.integers(0, 1000))
def test_it_is_within_one_percent_of_the_whole_arrays_component(seed):
    values = mixture(seed)
    assert distance(PrincipalComponent().run(values, fs=100)["pc1"], values) < 0.01


def test_a_dead_channel_changes_nothing_and_a_spike_little():
    values = mixture(0)
    plain = PrincipalComponent().run(values, fs=100)["pc1"]
    for dead in (np.nan, 7.0):
        np.testing.assert_allclose(PrincipalComponent().run(np.c_[values, np.full(6000, dead)], fs=100)["pc1"], plain)
    values[3000, 1] = 1e6
    assert distance(PrincipalComponent().run(values, fs=100)["pc1"][3100:], values[3100:]) < 0.05


def test_one_channel_is_its_own_component():
    values = mixture(0)[:, :1]
    np.testing.assert_array_equal(PrincipalComponent().run(values, fs=100).values, values)
