import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import gmean

from edrflow.blocks import Spec, Spectra
from edrflow.blocks.fusion.pooling import AverageSpectra, PoolSpectra


def fused(block, power):
    """The block's answer to channels x frequencies, among which one more channel is missing."""
    power = np.insert(power, len(power) // 2, np.nan, axis=0)
    spec = Spec(Spectra, "respiration", tuple(map(str, range(len(power)))), 1.0, frequencies_hz=(0.1, 0.2, 0.3))
    return block.run(Spectra(spec, power[None])).values[0, 0]


@given(st.integers(1, 40), st.floats(0, 2))
def test_the_means_are_of_the_channels_that_have_a_spectrum(channels, floor):
    power = np.random.default_rng(channels).exponential(size=(channels, 3))
    np.testing.assert_allclose(fused(AverageSpectra(), power), power.mean(axis=0))
    np.testing.assert_allclose(fused(PoolSpectra(floor=floor), power), gmean(power + floor))


def test_no_spectra_give_no_spectrum():
    for block in AverageSpectra(), PoolSpectra():
        assert np.isnan(fused(block, np.full((1, 3), np.nan))).all()
