import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.quality.flat import MaskFlat


@given(st.lists(st.integers(1, 16), min_size=1, max_size=20))
def test_exactly_the_long_runs_go_missing_in_their_own_channel(lengths):
    held = np.repeat(np.arange(len(lengths)) % 2, lengths).astype(float)
    ramp = np.arange(len(held))
    expected = np.where(np.repeat(lengths, lengths) > 8, np.nan, held)
    live = MaskFlat(shortest_s=2).run(np.column_stack([held, ramp]), fs=4)
    np.testing.assert_array_equal(live.values, np.column_stack([expected, ramp]))
