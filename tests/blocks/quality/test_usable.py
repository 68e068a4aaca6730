import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edrflow.blocks import Events, Spec
from edrflow.blocks.quality.usable import BeatQuality, LowQuality, Withhold

STEADY = np.arange(0.35, 60, 0.7)
IRREGULAR = np.resize([0.5, 0.9], 85).cumsum()
qualities = st.lists(st.sampled_from([np.nan, 0.2, 0.5, 0.7, 0.9, 1.0]), min_size=1, max_size=40)


def quality(times, *leads):
    values = np.column_stack([np.resize(lead, len(times)) for lead in leads])
    return BeatQuality().run(Events(Spec(Events, "beat_feature", tuple("abc"[: len(leads)])), times, values))


def usable(values):
    """Hysteresis between 0.5 and 0.9, one value at a time."""
    flags = [False]
    for value in values:
        flags.append(value >= (0.5 if flags[-1] else 0.9))
    return np.array(flags[1:])


@given(st.floats(0.1, 1), st.floats(0, 0.9))
def test_quality_is_the_likeness_of_the_better_beats_in_the_best_lead(likeness, share):
    found = quality(IRREGULAR, np.nan, share * likeness, [likeness, likeness, share * likeness])
    np.testing.assert_allclose(found.values, likeness)


@given(st.floats(0.1, 1))
def test_a_steady_rhythm_makes_up_half_of_what_likeness_lacks(likeness):
    np.testing.assert_allclose(quality(STEADY, likeness).values, (1 + likeness) / 2)


@given(st.floats(7, 25))
def test_quality_is_zero_throughout_a_pause_and_only_there(length_s):
    before, after = STEADY[STEADY < 20.5], STEADY[20.5 + length_s < STEADY]
    found = quality(np.concatenate([before, after]), 1.0)
    np.testing.assert_array_equal(found["quality"], (found.times < before[-1]) | (found.times > after[0]))


@given(qualities)
def test_episodes_run_from_a_low_quality_to_a_good_one(values):
    episodes = LowQuality(least=0.5, good=0.9).run(values, fs=1).closed()
    edges = np.flatnonzero(np.diff([True, *usable(values), True]))
    np.testing.assert_array_equal(episodes.values[:, :2], edges.reshape(-1, 2))


@given(qualities)
def test_exactly_what_lies_in_episodes_is_withheld(values):
    episodes, kept = LowQuality(least=0.5, good=0.9).run(values, fs=1), usable(values).repeat(4)
    times = np.arange(len(kept)) / 4
    np.testing.assert_array_equal(Withhold().run(times, episodes, fs=4).values[:, 0], np.where(kept, times, np.nan))
    np.testing.assert_array_equal(Withhold().run(Events(Spec(Events, "beats"), times), episodes).times, times[kept])
