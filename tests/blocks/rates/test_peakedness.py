import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.rates.peakedness import PeakTracker
from edrflow.schemas import Spec, Spectra

FREQUENCIES = np.linspace(0.075, 1, 186)


def peak(hz, height=1.0, width_hz=0.02):
    return height * np.exp(-0.5 * ((FREQUENCIES - hz) / width_hz) ** 2)


def tracked_hz(*channels, **parameters):
    spec = Spec(Spectra, "respiration", tuple("abc"[: len(channels)]), 0.2, frequencies_hz=tuple(FREQUENCIES))
    return PeakTracker(**parameters).run(Spectra(spec, np.stack(channels, axis=1)))["rate_per_min"] / 60


@given(st.floats(0.09, 0.98), st.floats(1e-9, 1e9))
def test_a_steady_peak_is_recovered_from_the_first_frame(hz, height):
    np.testing.assert_allclose(tracked_hz([peak(hz, height)] * 8), hz, atol=2e-4)


def test_the_rate_goes_half_way_to_each_new_peak():
    rates = tracked_hz([peak(0.3)] + [peak(0.32)] * 3, average_s=0)
    np.testing.assert_allclose(rates, [0.3, 0.31, 0.315, 0.3175])


def test_channels_that_peak_elsewhere_or_broadly_take_no_part():
    elsewhere, broad = [peak(0.3)] * 5 + [peak(0.6, 100)] * 10, [peak(0.3)] * 5 + [peak(0.33, 100, 0.3)] * 10
    np.testing.assert_allclose(tracked_hz([peak(0.3)] * 15, elsewhere, broad), 0.3)


def test_a_lost_peak_gives_no_rate_until_it_is_found_again():
    frames = [peak(0.2)] * 4 + [peak(0.6)] * 5
    np.testing.assert_allclose(tracked_hz(frames, average_s=0, misses=2), [0.2] * 4 + [np.nan] * 2 + [0.6] * 3)


def test_neighbours_bridge_a_frame_without_a_peak_but_not_a_missing_one():
    frames = [peak(0.3)] * 3 + [np.ones(186), peak(0.3), np.full(186, np.nan), peak(0.3)]
    np.testing.assert_allclose(tracked_hz(frames), [0.3] * 5 + [np.nan, 0.3])
    assert np.isnan(tracked_hz([peak(0.5, width_hz=0.5)] * 5)).all()
