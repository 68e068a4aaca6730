import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit

from edrflow.blocks import Signal, Spec, Spectra
from edrflow.blocks.quality.confidence import RateConfidence

RATES, FRAMES = np.arange(5, 45), 40
WEIGHTS = ["tracker_weight", "peak_weight", "coming_weight", "range_weight", "quality_weight"]


def peaked(height):
    """Spectra with a mean of 1, and this height at 15/min."""
    power = np.where(RATES == 15, height, (len(RATES) - height) / (len(RATES) - 1))
    spec = Spec(Spectra, "respiration", ("fused",), 0.5, frequencies_hz=tuple(RATES / 60))
    return Spectra(spec, np.tile(power, (FRAMES, 1, 1)))


def judged(rates=15.0, own=0.9, peak=4.0, coming=4.0, quality=0.95, **weights):
    spec = Spec(Signal, "breathing_rate", ("rate_per_min", "confidence"), 0.5)
    rate = Signal(spec, np.column_stack([np.full(FRAMES, rates), np.full(FRAMES, own)]))
    qualities = Signal(Spec(Signal, "quality", ("quality",), 1.0), np.full((2 * FRAMES, 1), quality))
    return RateConfidence(**weights).run(rate, peaked(peak), qualities, peaked(coming))


@given(st.floats(0, 1), st.floats(0.2, 20), st.floats(0.2, 20), st.floats(0, 10), st.floats(0, 1), st.integers(0, 99))
def test_it_is_the_logistic_of_the_weighted_clues(own, peak, coming, swing, quality, seed):
    weights, rates = np.random.default_rng(seed).random(5), 15 + swing * (np.arange(FRAMES) == 30)
    clues = [logit((own + 0.003) / 1.006), *np.log([peak, coming, 1 / (1 + swing), 1 / (1.01 - quality)])]
    found = judged(rates, own, peak, coming, quality, bias=-1, **dict(zip(WEIGHTS, weights, strict=True)))
    assert found["confidence"][-1] == pytest.approx(expit(weights @ clues - 1))
    np.testing.assert_array_equal(found["rate_per_min"], rates)


def test_a_sure_tracker_and_a_perfect_ecg_are_not_enough_without_a_peak():
    assert judged(own=1, peak=0.5, coming=0.5, quality=1)["confidence"].max() < 0.9 < judged()["confidence"].min()


def test_a_stray_rate_costs_confidence_for_one_window():
    lowered = judged(15 + 5 * (np.arange(FRAMES) == 10))["confidence"] < judged()["confidence"] - 0.1
    assert np.flatnonzero(lowered).tolist() == list(range(10, 25))


def test_a_missing_rate_has_no_confidence_and_costs_the_others_none():
    missing = np.arange(FRAMES) == 10
    found = judged(np.where(missing, np.nan, 15))["confidence"]
    np.testing.assert_allclose(found, np.where(missing, np.nan, judged()["confidence"]))
