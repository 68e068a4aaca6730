import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edrflow.blocks.filters.recursive import Bandpass, Highpass, Lowpass, Notch
from edrflow.schemas import Misfit

FS = 250
NOISE = np.random.default_rng(0).normal(5, 1, (30 * FS, 2))
FILTERS = [
    (Bandpass(low_hz=3, high_hz=25), signal.butter(2, (3, 25), "bandpass", fs=FS, output="sos")),
    (Bandpass(low_hz=5, high_hz=14, order=5), signal.butter(5, (5, 14), "bandpass", fs=FS, output="sos")),
    (Lowpass(high_hz=2, order=3), signal.butter(3, 2, fs=FS, output="sos")),
    (Highpass(low_hz=0.5), signal.butter(2, 0.5, "highpass", fs=FS, output="sos")),
    (Notch(frequency_hz=60), signal.tf2sos(*signal.iirnotch(60, 30, fs=FS))),
]


@pytest.mark.parametrize(("block", "sos"), FILTERS)
def test_zero_phase_is_within_half_a_percent_of_sosfiltfilt(block, sos):
    expected = signal.sosfiltfilt(sos, NOISE, axis=0, padtype=None)
    assert abs(block.run(NOISE, fs=FS).values - expected).max() < 0.005 * expected.std()


@pytest.mark.parametrize(("block", "sos"), FILTERS)
def test_causal_is_sosfilt_from_rest_without_latency(block, sos):
    causal = type(block)(**block.parameters | {"causal": True})
    expected, _ = signal.sosfilt(sos, NOISE, axis=0, zi=signal.sosfilt_zi(sos)[..., None] * NOISE[0])
    filtered = causal.run(NOISE, fs=FS)
    np.testing.assert_allclose(filtered.values, expected, atol=1e-9)
    assert causal.bind(signal=filtered.spec).reach().latency_s == 0


@given(st.floats(0.5, 100), st.integers(1, 6))
def test_a_tone_keeps_its_phase_and_gets_the_butterworth_gain(frequency, order):
    tone = np.sin(2 * np.pi * frequency * np.arange(20 * FS) / FS)
    gain = 1 / (1 + (np.tan(np.pi * frequency / FS) / np.tan(np.pi * 10 / FS)) ** (2 * order))
    filtered = Lowpass(high_hz=10, order=order).run(tone, fs=FS).values[:, 0]
    np.testing.assert_allclose(filtered[FS:-FS], gain * tone[FS:-FS], atol=2e-3)


def test_each_stretch_between_gaps_is_filtered_alone():
    holed = NOISE.copy()
    holed[3000, 0] = np.nan
    filtered = Bandpass().run(holed, fs=FS).values
    assert np.argwhere(np.isnan(filtered)).tolist() == [[3000, 0]]
    np.testing.assert_array_equal(filtered[:, 1], Bandpass().run(NOISE, fs=FS).values[:, 1])
    np.testing.assert_allclose(filtered[3001:, :1], Bandpass().run(NOISE[3001:, 0], fs=FS).values, atol=3e-3)


@pytest.mark.parametrize("block", [block for block, _ in FILTERS])
def test_a_line_that_goes_flat_comes_out_exactly_flat(block):
    filtered = block.run(np.r_[NOISE[:500, 0], np.full(20 * FS, 0.3)], fs=FS).values
    assert set(filtered[12 * FS :, 0]) == {0.3 * block.offset_gain}


def test_a_huge_offset_leaves_no_trace():
    assert not Bandpass().run(np.full(2000, 1e6), fs=FS).values.any()
    small, plain = (Bandpass().run(values, fs=FS).values for values in (1e-6 * NOISE + 1e6, NOISE))
    np.testing.assert_allclose(1e6 * small, plain, atol=1e-4)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (Bandpass(high_hz=125), "sampled above 250 Hz"),
        (Bandpass(low_hz=30), "not under high_hz"),
        (Highpass(low_hz=0.001, order=8), "would ring"),
    ],
)
def test_impossible_filters_are_refused(block, message):
    with pytest.raises(Misfit, match=message):
        block.run(NOISE, fs=FS)
