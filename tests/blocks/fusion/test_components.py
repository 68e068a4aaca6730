import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh

from edrflow.blocks import Events, Signal, Spec
from edrflow.blocks.fusion.components import TunedComponents

TIMES = np.random.default_rng(0).uniform(0.6, 1, 500).cumsum()
BREATHING = np.sqrt(2) * np.sin(2 * np.pi * 0.25 * TIMES)
LATE = TIMES > 200
seeds = st.integers(0, 2**16)


def components(values, rate_per_min=15.0):
    features = Events(Spec(Events, "beat_feature", tuple(map(str, range(values.shape[1])))), TIMES, values)
    rate = Signal(
        Spec(Signal, "breathing_rate", ("rate_per_min",), 0.25), np.full((int(TIMES[-1] / 4) + 1, 1), rate_per_min)
    )
    return TunedComponents().run(features, rate).values


def likeness(first, second):
    return abs(np.corrcoef(first[LATE], second[LATE])[0, 1])


def buried(seed):
    """Three features in which breathing lies under a noise that they share."""
    chance = np.random.default_rng(seed)
    shared = chance.normal(size=(len(TIMES), 1))
    return np.outer(BREATHING, [0.4, -0.4, 0]) + 0.9 * shared + 0.1 * chance.normal(size=(len(TIMES), 3))


@given(seeds)
def test_the_best_is_scipys_generalised_eigenvector_and_cancels_shared_noise(seed):
    values = buried(seed)
    at_rate = np.exp(2j * np.pi * 0.25 * TIMES) @ values
    weights = eigh(np.outer(at_rate, at_rate.conj()).real, values.T @ values)[1][:, -1]
    best, second = components(values).T
    assert likeness(best, values @ weights) > 0.99
    assert likeness(best, BREATHING) > 0.95 > 0.6 > max(likeness(feature, BREATHING) for feature in values.T)
    assert likeness(best, second) < 0.3
    assert 0.7 < best[LATE].std() < 1.1


@given(st.floats(22, 32))
def test_the_rate_chooses_between_two_rhythms(other_per_min):
    other = np.sqrt(2) * np.sin(2 * np.pi * other_per_min / 60 * TIMES)
    values = np.column_stack([BREATHING + other, BREATHING - other]) / np.sqrt(2)
    assert likeness(components(values)[:, 0], BREATHING) > 0.99
    assert likeness(components(values, other_per_min)[:, 0], other) > 0.99


def test_dead_features_cost_nothing_even_at_the_start():
    best = components(np.column_stack([np.full((len(TIMES), 2), np.nan), buried(0)]))[:, 0]
    assert np.isfinite(best).all()
    assert likeness(best, BREATHING) > 0.95


def test_without_a_rate_the_first_features_pass():
    np.testing.assert_array_equal(components(buried(0), np.nan), buried(0)[:, :2])
