import numpy as np
import pytest

import edrflow
from edrflow.schemas import GraphError

VARIANTS = [f"{way}-{on}" for way in ("original", "slope-range", "low-cost") for on in ("leads", "component", "both")]

SHORT_FORM = """\
edrflow: 1
description: Breathing rate from the slopes of the QRS complex
inputs:
  ecg: {quantity: ecg}
nodes:
  clean:   {block: bandpass, in: ecg, low_hz: 3, high_hz: 25}
  beats:   {block: pan_tompkins, in: clean}
  slopes:  {block: qrs_slopes, in: {ecg: clean, beats: beats}, fit_ms: 8}
  wave:    {block: spline_resample, in: slopes, rate_hz: 4}
  spectra: {block: welch, in: wave, window_s: 42, step_s: 5}
  rate:    {block: peak_tracker, in: spectra}
outputs: {rate: rate, beats: beats}
variants:
  no-fit: {slopes.fit_ms: 0}
"""


def every_variant(ecg, taps=()):
    graphs = {variant: edrflow.load(f"qrs-slopes:{variant}", taps=taps) for variant in VARIANTS}
    return edrflow.run(edrflow.combine(graphs), ecg)


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize("variant", ["", ":no-fit"])
def test_the_six_node_form_runs_as_written(tmp_path, leads, variant):
    (tmp_path / "slopes.yaml").write_text(SHORT_FORM)
    recording = edrflow.simulate(duration_s=120, rate_per_min=17, leads=leads)
    result = edrflow.run(f"{tmp_path / 'slopes.yaml'}{variant}", recording.ecg)
    np.testing.assert_allclose(result["rate"].between(5, 120).values, 17, atol=0.5)
    assert abs(len(result["beats"]) - len(recording.truth["beats"])) <= 1


@pytest.fixture(scope="module")
def paced():
    return every_variant(edrflow.simulate("paced").ecg, taps=["slopes"])


@pytest.mark.parametrize("variant", VARIANTS)
def test_paced_breathing_is_as_accurate_as_in_the_paper(paced, variant):
    for stage, per_min in enumerate([6, 12, 18, 24, 30]):
        # The paper analyses each stage alone, so only windows that lie within it count.
        rates = paced[f"{variant}/rate"].between(150 * stage + 21, 150 * stage + 129)["rate_per_min"]
        assert np.isfinite(rates).mean() > 0.9
        low, median, high = np.nanpercentile(100 * (rates / per_min - 1), [25, 50, 75])
        assert max(abs(median), high - low) <= (1.9 if "low-cost" in variant else 1.5)


def test_each_variant_has_the_papers_number_of_signals(paced):
    assert [len(paced[f"{variant}/slopes"].spec.channels) for variant in VARIANTS] == [9, 3, 12, 6, 2, 8, 6, 2, 8]


def test_every_variant_works_on_one_lead_at_125_hz():
    result = every_variant(edrflow.simulate(duration_s=120, rate_per_min=17, fs=125).ecg)
    for variant in VARIANTS:
        np.testing.assert_allclose(result[f"{variant}/rate"].between(5, 120).values, 17, atol=0.5)


@pytest.mark.parametrize("fs", [50, 70])
def test_the_lowest_sampling_rate_is_stated_with_a_way_out(fs):
    with pytest.raises(GraphError, match=r'(?s)sampled above 70 Hz.*"breathing" works from 50 Hz'):
        edrflow.run("qrs-slopes", np.zeros(1000), fs=fs)
