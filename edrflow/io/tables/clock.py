"""From time stamps to an even grid: the sampling rate, and where samples are missing.

Stamps may be rounded, jittered or shared by a whole packet, so they never place a sample themselves.
Rows follow each other on the grid, except where the stamps show that some were lost.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edrflow.io import limits
from edrflow.io.pieces import missing, regroup, rows_per_piece
from edrflow.schemas import Array, InputError

_BLOCK = 1 << 17
_CATCH_UP_S = 5.0
"""Stamps that fall behind and catch up within this time were only late."""


@dataclass(frozen=True)
class Grid:
    rate_hz: float
    rows: int
    gap_rows: Array
    """The rows that follow a gap."""
    gap_sizes: Array

    @property
    def length(self) -> int:
        return self.rows + int(self.gap_sizes.sum())

    def place(self, pieces: Iterable[Array]) -> Iterator[Array]:
        """The rows with NaN in the gaps between them."""
        first = 0
        for piece in pieces:
            piece = piece[: self.rows - first]  # The file may have grown since its stamps were read.
            inside = slice(*self.gap_rows.searchsorted((first, first + len(piece))))
            rows, sizes, width = self.gap_rows[inside] - first, self.gap_sizes[inside], piece.shape[1]
            if sizes.sum() <= rows_per_piece(width):
                yield np.insert(piece.astype(float), rows.repeat(sizes), np.nan, axis=0)
            else:
                for size, run in zip([0, *sizes], np.split(piece, rows), strict=True):
                    yield from missing(size, width)
                    yield run
            first += len(piece)


def is_crisp(steps: Array) -> Array:
    """Whether each step, in periods, is plainly a whole number of them."""
    crisp: Array = (steps > 0.55) & ((abs(steps - steps.round()) < 0.45) | (steps > 3))
    return crisp


def _is_rounding(skips: Array, typical: float) -> bool:
    """At 950 Hz, stamps in whole milliseconds skip one at even distances, which lost samples do not."""
    digits = math.log10(typical)
    distances = np.diff(skips)
    if abs(digits - round(digits)) > 1e-3 or len(distances) < 3:
        return False
    return bool(np.mean(abs(distances - np.median(distances)) <= 1) > 0.9)


def rough_period(times: Array) -> tuple[float, float]:
    """The time between rows, and how many rows come at once. The period is 0 if time does not advance."""
    steps = np.diff(times)
    if not len(steps):
        return 0.0, 1.0
    longest = np.sort(steps)[-1 - max(min(5, len(steps) // 20), len(steps) // 2000)]  # But for a few gaps.
    mean = steps.clip(0, longest or None).mean()
    if (typical := float(np.median(steps))) > 0:
        period = float(steps[(steps >= 0) & (steps < 1.51 * typical)].mean())
        skips = np.flatnonzero(steps > 1.5 * typical)
        if period > mean / 4 and is_crisp(steps / period).mean() > 0.99 and not _is_rounding(skips, typical):
            return period, 1.0
    burst = 1 / max(float(np.mean(steps > mean / 4)), 1 / len(steps))
    span = max(min(len(times) // 3, round(16 * max(burst, 16))), 1)
    slopes = (times[span:] - times[:-span]) / span
    off = abs(slopes - np.median(slopes))
    return max(float(slopes[off <= 4 * np.median(off)].mean()), 0.0), burst


def _least_ahead(values: Array, width: int) -> Array:
    """The minimum of each value and the `width - 1` after it."""
    rows = np.append(values, np.full(-len(values) % width + width, np.inf)).reshape(-1, width)
    to_end = np.minimum.accumulate(rows[:, ::-1], axis=1)[:, ::-1].reshape(-1)
    from_start = np.minimum.accumulate(rows, axis=1).reshape(-1)
    least: Array = np.minimum(to_end[: len(values)], from_start[width - 1 : len(values) + width - 1])
    return least


def _lost(times: Array, period: float, reach: int) -> tuple[Array, float]:
    """How many samples are missing before each row, and the noise of the stamps in periods (0 if they are crisp)."""
    steps = np.diff(times, prepend=times[0] - period) / period
    if is_crisp(steps).all() and abs(steps[steps < 1.5].mean() - 1) < 1e-3:
        return steps.round() - 1, 0.0
    # A late stamp is followed by punctual ones; after a loss, even the most punctual stay behind.
    lag = (times - times[0]) / period - np.arange(len(times))
    ahead, behind = _least_ahead(lag, reach), _least_ahead(lag[::-1], reach)[::-1]
    noise = float(np.median(lag - ahead))
    least = np.full(len(times), max(0.6, noise))
    least[: reach // 4] = least[-reach // 4 :] = max(0.6, 2.5 * noise)
    lost, last = np.zeros(len(times)), 0
    for row in np.flatnonzero(ahead[1:] - behind[:-1] > least[1:]) + 1:
        if row > last and ahead[row] - (before := max(behind[row - 1], ahead[last] if last else -np.inf)) > least[row]:
            near = steps[row : row + 4 + round(4 * noise)]
            last = int(row + np.argmax(near >= min(near.max(), 2 + 4 * noise)))
            lost[last] = max(round(ahead[last] - before), 0)
    return lost, max(noise, 1e-9)


def _punctual(times: Array, period: float, reach: int) -> Array:
    """Which rows were not stamped during a stall."""
    lag = times - np.arange(len(times)) * period
    late = lag - _least_ahead(lag, reach)
    punctual: Array = late <= 4 * np.median(late) + 0.05
    return punctual


def _refined(times: Array, punctual: Array, period: float, reach: int) -> float:
    """The slope of the stamps within the stretches that are surely unbroken."""
    lost, noise = _lost(times, period, reach)
    stretch = np.cumsum(lost > (0 if noise else 20))
    slots = np.arange(len(times)) + np.cumsum(lost)
    stretch, slots, times = stretch[punctual], slots[punctual], times[punctual]
    sizes = np.bincount(stretch).clip(1)
    slots, times = (each - (np.bincount(stretch, each) / sizes)[stretch] for each in (slots, times))
    slope = float(np.sum(slots * times) / (np.sum(slots * slots) or 1.0))
    return slope if 0.5 < slope / period < 2 else period


def _plainest(rate: float, tolerance: float) -> float:
    """The rate with the fewest digits that the stamps allow: 250, not 250.0003."""
    return next((plain for n in range(10) if abs((plain := round(rate, n)) / rate - 1) <= tolerance), rate)


def _check_order(times: Array, first_row: int, slack_s: float) -> None:
    if len(back := np.flatnonzero(np.diff(times) < -slack_s)):
        row = int(back[0])
        raise InputError(
            f"time goes back by {times[row] - times[row + 1]:.6g} s at data row {first_row + row + 2}. "
            "Sort the rows by time, or split the file there."
        )


def fit_grid(stamps: Iterable[Array], stated_hz: float | None, warn: Callable[[str], None]) -> Grid | None:
    """The grid of rows stamped in seconds, in one pass. None if the stamps are too few to give a rate."""
    blocks = regroup(stamps, itertools.repeat(_BLOCK))
    block = next(blocks, np.empty(0))
    if len(block) < 2:
        return None
    origin = block[0]
    period, burst = rough_period(block := block - origin)
    _check_order(block, 0, max(1.0, 2 * period))
    if not period > 0:
        return None
    limits.check_rate(1 / period)
    reach = min(round(max(256, 8 * burst, _CATCH_UP_S / period)), _BLOCK // 2)
    punctual = _punctual(block, period, reach)
    for width in (round(max(32, 4 * burst)), reach):  # Over a short reach, an error in the period does little harm.
        period = _refined(block, punctual, period, width)

    gaps, marks, rows, slots, noise, before = [], [], 0, 0.0, 0.0, block[:0]
    for after in itertools.chain((each - origin for each in blocks), [block[:0]]):
        times = np.concatenate([before, block, after[:reach]])
        _check_order(times, rows - len(before), max(1.0, 2 * period))
        limits.check_gaps(times.max() - (rows + len(times)) * period, 1 / period)
        lost, block_noise = _lost(times, period, reach)
        own = slice(len(before), len(before) + len(block))
        lost, punctual = lost[own], _punctual(times, period, reach)[own] if block_noise else np.full(len(block), True)
        gaps.append(np.stack([np.flatnonzero(lost) + rows, lost[lost > 0]]).astype(np.int64))
        places = slots + np.arange(len(block)) + np.cumsum(lost)
        groups = np.arange(len(block[punctual])) // (min(rows + len(block), _BLOCK) // 128 or 1)
        marks.append(np.stack([np.bincount(groups, each[punctual]) / np.bincount(groups) for each in (places, block)]))
        rows, slots, noise = rows + len(block), places[-1] + 1, max(noise, block_noise)
        before, block = block[-reach:], after

    places, times = (each - each.mean() for each in np.hstack(marks))
    period = float(np.sum(places * times) / np.sum(places * places))
    off = times - places * period
    astray = float(abs(off).max())
    if not period > 0 or astray > max(1.0, 0.01 * slots * period, 2 * burst * period):
        raise InputError("its time stamps do not follow one sampling rate. Split the file where the rate changes.")
    if astray > 0.05 + 2 * min(noise, burst) * period:
        warn(f"The time stamps stray up to {astray:.2g} s from an even rate, and so may the times in the results.")
    gap_rows, gap_sizes = np.hstack(gaps)
    if (gap_sizes == 1).all() and _is_rounding(gap_rows, period):  # So rare that the first block did not show it.
        period, gap_rows, gap_sizes = period * (1 + 1 / np.diff(gap_rows).mean()), gap_rows[:0], gap_sizes[:0]
    tolerance = max(4 * np.sqrt(np.mean(off**2) / np.sum(places**2)) / period, 0.02 / slots)
    agrees = stated_hz and abs(stated_hz * period - 1) <= tolerance
    return Grid(stated_hz if stated_hz and agrees else _plainest(1 / period, tolerance), rows, gap_rows, gap_sizes)


def count_grid(counts: Iterable[Array], rate_hz: float, modulus: int | None = None) -> Grid:
    """The grid of rows that carry a sample counter. A counter that starts anew is no gap."""
    gaps, rows, last = [np.empty((2, 0))], 0, np.nan
    for piece in filter(len, counts):
        steps = np.diff(piece, prepend=last)
        lost = np.nan_to_num((steps % modulus if modulus else steps).round() - 1).clip(0)
        gaps.append(np.stack([np.flatnonzero(lost) + rows, lost[lost > 0]]))
        rows, last = rows + len(piece), piece[-1]
    found = np.hstack(gaps)
    limits.check_gaps(found[1].sum() / rate_hz, rate_hz)
    gap_rows, gap_sizes = found.astype(np.int64)
    return Grid(rate_hz, rows, gap_rows, gap_sizes)


def filled(stamps: Iterable[Array]) -> Iterator[Array]:
    """Stamps for the rows that lack one, evenly between their neighbours'."""
    for times in regroup(stamps, itertools.repeat(_BLOCK)):
        known = np.flatnonzero(np.isfinite(times))
        if len(known) < len(times):
            if len(known) < 2:
                raise InputError("its time column is empty for many rows. Fill it, or remove it and add --fs HZ.")
            slope = np.median(np.diff(times[known]) / np.diff(known))
            rows = np.arange(len(times))
            times = np.interp(rows, known, times[known]) + slope * (rows - rows.clip(known[0], known[-1]))
        yield times
