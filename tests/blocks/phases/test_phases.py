import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from edrflow.blocks import Misfit, Signal, Spec
from edrflow.blocks.phases.phase import EventPhase, HilbertPhase
from edrflow.blocks.phases.synchrony import PhaseSynchrony, SelectBySynchrony

TIMES = np.arange(1200) / 20
WAVES = ("x", "y", "z", "phi", "theta")


def phases(*columns):
    return Signal(Spec(Signal, "phase", WAVES[: len(columns)], 20.0), np.column_stack(columns))


@given(st.floats(0.8, 3), st.floats(1e-6, 1e6))
def test_the_phase_of_a_wave_is_scipys_at_any_scale(hertz, scale):
    wave = np.cos(2 * np.pi * hertz * TIMES + np.sin(0.5 * TIMES))
    phase = HilbertPhase(low_hz=0.5).run(scale * wave, fs=20).values[:, 0]
    assert abs(np.angle(hilbert(wave) * np.exp(-1j * phase)))[200:-200].max() < 0.02


def test_a_flat_wave_has_no_phase():
    assert np.isnan(HilbertPhase().run(np.zeros(100), fs=20).values).all()


def test_the_phase_of_events_is_linear_between_them_and_missing_in_a_gap():
    phase = EventPhase(rate_hz=2).run([1, 2, 4, 9, 10])["phase"] / np.pi
    expected = [np.nan] * 2 + [-1, 0, -1, -0.5, 0, 0.5] + [np.nan] * 10 + [-1, 0, np.nan]
    assert phase == pytest.approx(expected, nan_ok=True)


@given(st.floats(-10, 10), st.floats(0, 0.5))
def test_the_index_ignores_a_delay_and_falls_with_detuning_as_a_sinc(delay, detuning_hz):
    phase = 2 * np.pi * TIMES + np.sin(TIMES)
    index = PhaseSynchrony().run(phases(phase, phase + delay, phase + 2 * np.pi * detuning_hz * TIMES))
    assert index.times.tolist() == [0, 30]
    assert index["x-y"] == pytest.approx([1, 1])
    assert index["y-z"] == pytest.approx([abs(np.sinc(30 * detuning_hz))] * 2, abs=1e-3)


def test_an_epoch_that_is_mostly_missing_has_no_index():
    index = PhaseSynchrony().run(phases(TIMES, np.where((TIMES > 14) & (TIMES < 40), np.nan, TIMES)))
    assert index["x-y"] == pytest.approx([np.nan, 1], nan_ok=True)
    with pytest.raises(Misfit, match="2 to 32 phases, not 1"):
        PhaseSynchrony().run(phases(TIMES))


@pytest.mark.parametrize(
    ("rule", "xy_xz_yz", "chosen"),
    [
        ("best_pair", (0.8, 0.9, 0.8), "x"),
        ("best_pair", (0.9, 0.8, 0.1), "y"),
        ("best_pair", (np.nan, np.nan, 0.8), "y"),
        ("best_pair", (0.6, 0.7, 0.6), None),
        ("mean_of_pairs", (0.9, 0.6, 1.0), "x"),
        ("mean_of_pairs", (0.7, 0.6, 0.9), "y"),
        ("mean_of_pairs", (0.3, 0.7, 0.9), "z"),
        ("mean_of_pairs", (0.3, 0.3, 1.0), None),
        ("angles", (0.9, 0.8, 0.8), "phi"),
        ("angles", (0.8, 0.1, 0.9), "theta"),
        ("angles", (0.1, 0.8, 0.1), "theta"),
        ("angles", (0.1, 0.1, 0.9), None),
    ],
)
def test_each_rule_chooses_as_the_paper_words_it_epoch_by_epoch(rule, xy_xz_yz, chosen):
    waves = Signal(Spec(Signal, "pulse_wave", WAVES, 1.0), np.tile(np.arange(5.0), (60, 1)))
    synchrony = Signal(Spec(Signal, "synchrony", ("x-y", "x-z", "y-z"), 1 / 30), np.array([(0, 0, 0), xy_xz_yz]))
    wave = SelectBySynchrony(rule=rule).run(waves, synchrony).values[:, 0]
    assert wave == pytest.approx([np.nan] * 30 + [WAVES.index(chosen) if chosen else np.nan] * 30, nan_ok=True)
