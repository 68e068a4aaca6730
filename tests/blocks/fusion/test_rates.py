import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks.fusion.rates import MedianRate, SmartFusion
from edrflow.blocks.rates.windowed import rate_names
from edrflow.schemas import Signal, Spec

rates = st.lists(st.floats(4, 60), min_size=2, max_size=6)


def fused(block, row):
    """The block's answer to some rates and a confidence, which it must not take for a rate."""
    spec = Spec(Signal, "breathing_rate", (*rate_names(len(row)), "confidence"), 1.0, "/min")
    return block.run(Signal(spec, np.array([[*row, 0.5]])))["rate_per_min"].item()


@given(rates)
def test_the_median_is_of_the_rates_that_are_there(row):
    assert fused(MedianRate(), [np.nan, *row]) == pytest.approx(np.median(row))


@given(rates, st.floats(0.5, 20))
def test_smart_fusion_gives_the_mean_only_of_rates_that_agree(row, spread):
    expected = np.mean(row) if np.std(row, ddof=1) <= spread else np.nan
    assert fused(SmartFusion(spread_per_min=spread), [*row, np.nan]) == pytest.approx(expected, nan_ok=True)


def test_smart_fusion_needs_a_second_opinion_where_there_can_be_one():
    assert np.isnan(fused(SmartFusion(), [12, np.nan, np.nan]))
    assert fused(SmartFusion(), [12, 14, np.nan]) == 13
    assert fused(SmartFusion(), [12]) == 12


@pytest.mark.parametrize("block", [MedianRate(), SmartFusion()])
def test_no_rates_give_no_rate(block):
    assert np.isnan(fused(block, [np.nan, np.nan]))
