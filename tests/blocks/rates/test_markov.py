import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks import Signal, Spec, Spectra
from edrflow.blocks.rates.markov import MarkovTracker

RATES = np.arange(4.0, 65)
SPEC = Spec(Spectra, "respiration", ("fused",), 0.5, frequencies_hz=tuple(RATES / 60))


def peak(rates, height=10):
    return height * np.exp(-0.5 * ((RATES - np.reshape(rates, (-1, 1))) / 1.5) ** 2)


def tracked(power, heart_per_min=None, **parameters):
    inputs = [Spectra(SPEC, power[:, None])]
    if heart_per_min:
        inputs.append(Signal(Spec(Signal, "heart_rate", ("heart",), 0.5), np.full((len(power), 1), heart_per_min)))
    return MarkovTracker(**parameters).run(*inputs).values.T


@given(st.integers(0, 2**16), st.integers(0, 4), st.floats(0.2, 3), st.floats(5, 1000))
def test_it_is_the_forward_backward_algorithm(seed, lag, drift, jump_every_s):
    power = np.random.default_rng(seed).exponential(size=(12, len(RATES)))
    likelihoods = np.exp(power / power.mean(axis=1, keepdims=True) * 2 / 2.5)
    distance = (RATES - RATES[:, None]) / (drift * np.sqrt(2) * (RATES[:, None] / 15) ** 0.7)
    moves, stay = np.exp(-0.5 * distance**2) * (abs(distance) < 4), np.exp(-2 / jump_every_s)
    moves = stay * moves / moves.sum(axis=1, keepdims=True) + (1 - stay) / len(RATES)
    found = tracked(power, lag_s=2 * lag, drift_per_min=drift, jump_every_s=jump_every_s, harmonic=0)
    belief, edges = np.ones(len(RATES)), np.clip(np.arange(3.5, 65), 4, 64)
    for frame, (rate, confidence) in enumerate(found.T):
        belief, later = belief @ moves * likelihoods[frame], np.ones(len(RATES))
        for likelihood in likelihoods[frame + 1 : frame + 1 + lag][::-1]:
            later = moves @ (likelihood * later)
        low, middle, high = np.interp(
            [rate - 2, rate, rate + 2], edges, np.cumsum([0, *belief * later]) / (belief @ later)
        )
        assert (middle, high - low) == pytest.approx((0.5, confidence), abs=1e-6)


@given(st.floats(8, 55), st.floats(-4, 4))
def test_it_follows_a_drifting_peak_past_a_taller_flash(start, change):
    truth = start + np.linspace(0, change, 60)
    power = 1 + peak(truth)
    power[30] += peak(start + 20 if start < 35 else start - 20, 20)[0]
    rate, confidence = tracked(power, harmonic=0)
    np.testing.assert_allclose(rate, truth, atol=0.5)
    assert confidence.min() > 0.9


def test_waiting_puts_a_jump_where_it_happened():
    truth = np.repeat([12.0, 30.0], 20)
    wrong = [np.sum(abs(tracked(1 + peak(truth), lag_s=lag_s)[0] - truth) > 2) for lag_s in (0, 10)]
    assert wrong[0] > wrong[1] == 0


def test_flat_spectra_earn_no_confidence_and_missing_ones_no_rate():
    power = np.ones((20, len(RATES)))
    power[10] = np.nan
    rate, confidence = tracked(power)
    assert np.flatnonzero(np.isnan(rate)).tolist() == [10]
    assert np.nanmax(confidence) < 0.1


@pytest.mark.parametrize(
    ("true", "taller", "clue"),
    [(15, 45, {"heart_per_min": 60.0}), (45, 15, {"heart_per_min": 175.0}), (12, 24, {"harmonic": 0.5})],
    ids=["mirror image", "slow in exercise", "harmonic"],
)
def test_physiology_overrules_a_slightly_taller_peak(true, taller, clue):
    power = np.repeat(1 + peak(true) + peak(taller, 13), 30, axis=0)
    assert tracked(power, harmonic=0)[0, 15] == pytest.approx(taller, abs=0.5)
    assert tracked(power, **{"harmonic": 0} | clue)[0, 15] == pytest.approx(true, abs=0.5)
