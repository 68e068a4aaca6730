"""The kit must catch things: here is a deliberately broken block for each rule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edrflow import InputError
from edrflow.blocks import Block, Elementwise, Events, Field, In, Misfit, Out, Reach, Recursive, Signal, State
from edrflow.testing import ContractError, check_block, chunkings, ecgs, events, parameters, signals, spectra
from edrflow.testing.rules import RULES


class _Smooth(Recursive):
    """Sound, and what most of the broken ones are made from."""

    weight: float = Field(0.5, gt=0, le=1)

    wave = In(Signal, quantity="respiration")
    smooth = Out()

    def initial(self):
        return State(level=np.zeros(len(self.wave.channels)))

    def step(self, state, values):
        rows = np.empty_like(values)
        for at, row in enumerate(values):
            rows[at] = state.level = state.level + self.weight * (row - state.level)
        return rows


class _Plain(Elementwise):
    wave = In(Signal, quantity="respiration")
    out = Out()


class _CentresEachChunk(_Plain):
    def apply(self, values):
        return values - values[0]


class _RoundsByBatch(_Plain):
    def apply(self, values):
        return values * (len(values) + 2) / (len(values) + 2)


class _DropsARow(_Plain):
    def apply(self, values):
        return values[1:]


class _DividesByZero(_Plain):
    def apply(self, values):
        return 1 / values


class _Peeks(Block):
    wave = In(Signal, quantity="respiration")
    ahead = Out()

    def reach(self):
        return Reach(lookahead_s=0.5)

    def process(self, state, span, wave):
        rows, shift = span.rows(self.wave.rate_hz), round(2 * self.wave.rate_hz)
        return wave.take(rows.start + shift, rows.stop + shift)


class _AnnouncesLate(Block):
    beats = In(Events, quantity="beats")
    earlier = Out()

    def process(self, state, span, beats):
        return span.of(beats).times - 5


class _ReusesItsBuffer(_Smooth):
    def step(self, state, values):
        rows = super().step(state, values)
        if hasattr(state, "last"):
            state.last[:] = 7
        state.last = rows
        return rows


class _WritesToItsInput(_Plain):
    def apply(self, values):
        values *= 2
        return values.copy()


class _Hoards(_Smooth):
    def step(self, state, values):
        state.seen = np.append(getattr(state, "seen", []), values[:, 0])
        return super().step(state, values)


class _KeepsAList(_Smooth):
    def step(self, state, values):
        state.recent = values[-1].tolist()
        return super().step(state, values)


class _HidesItsState(_Smooth):
    sees_gaps = True

    def step(self, state, values):
        return super().step(self.__dict__.setdefault("hidden", self.initial()), np.nan_to_num(values))


class _NeverRecovers(_Smooth):
    sees_gaps = True


class _CrashesOnGaps(_Plain):
    def apply(self, values):
        return np.array([[int(value) for value in row] for row in values])


BROKEN = {
    _CentresEachChunk: "chunking",
    _RoundsByBatch: "chunking",
    _DropsARow: "spec",
    _DividesByZero: "spec",
    _Peeks: "latency",
    _AnnouncesLate: "latency",
    _ReusesItsBuffer: "revision",
    _WritesToItsInput: "mutation",
    _Hoards: "memory",
    _KeepsAList: "saving",
    _HidesItsState: "saving",
    _NeverRecovers: "gaps",
    _CrashesOnGaps: "gaps",
}


def test_a_sound_block_passes():
    assert check_block(_Smooth) is None


def test_every_rule_has_a_broken_block():
    assert set(BROKEN.values()) == set(RULES)


@pytest.mark.parametrize("block", BROKEN)
def test_a_broken_block_is_caught_by_its_rule(block):
    with pytest.raises(ContractError) as caught:
        check_block(block)
    assert caught.value.rule == BROKEN[block]


def test_a_failure_shows_the_smallest_input():
    with pytest.raises(ContractError, match=r"2 rows of c1 at 4 Hz(.|\n)*Cut at: 0.25 s"):
        check_block(_CentresEachChunk)


def test_a_block_that_fits_nothing_is_not_passed():
    class _Picky(_Smooth):
        def check(self):
            raise Misfit("no.")

    with pytest.raises(InputError, match="inputs="):
        check_block(_Picky)


@given(parameters(_Smooth))
def test_drawn_parameters_are_valid(drawn):
    assert 0 < drawn["weight"] <= 1


@given(st.one_of(signals(channels=2), ecgs(leads=2, max_s=12), events(channels=2), spectra(channels=2)), st.data())
def test_streams_match_their_specs_and_chunkings_lose_nothing(stream, data):
    assert stream.values.shape[1:] == stream.spec.row_shape
    assert (np.diff(stream.times) > 0).all()
    chunks = np.split(stream.values, data.draw(chunkings(len(stream))))
    np.testing.assert_array_equal(np.concatenate(chunks), stream.values)
