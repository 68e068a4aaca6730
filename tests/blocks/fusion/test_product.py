import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.fusion.product import MultiplySpectra
from edrflow.schemas import Spec, Spectra

SPEC = Spec(Spectra, "respiration", ("a", "b"), 1.0, frequencies_hz=(0.2, 0.3, 0.4))


@given(st.floats(1e-200, 1e200))
def test_the_shared_peak_wins_at_any_scale(scale):
    fused = MultiplySpectra().run(Spectra(SPEC, scale * np.array([[[10, 6, 1], [0.1, 0.6, 1]]])))
    np.testing.assert_allclose(fused.values, [[[0.1, 0.36, 0.1]]])


def test_missing_and_empty_channels_are_left_out():
    frames = np.array([[[4, 2, 1], [np.nan] * 3], [[0, 0, 0], [np.nan] * 3]])
    np.testing.assert_allclose(
        MultiplySpectra().run(Spectra(SPEC, frames)).values[:, 0], [[1, 0.5, 0.25], [np.nan] * 3]
    )
