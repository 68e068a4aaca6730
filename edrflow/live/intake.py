"""From packets to what is pushed: with gaps where samples were lost, and without what a checkpoint has seen."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from edrflow.io import limits, pieces
from edrflow.live.clock import Clock
from edrflow.live.sources import Packet
from edrflow.runtime.feed import Feed
from edrflow.schemas import Array, Events, InputError

_HEAD_ROWS = 256
_QUIET_S = 10.0
"""Losses under a second are told at most this often. The clock lines count them all."""


@dataclass
class Seen:
    """Enough about the rows so far to know them if they come again."""

    rows: int = 0
    digest: int = 0
    head_digest: int = 0
    first_stamp: float = math.inf
    last_stamp: float = -math.inf

    def add(self, rows: Array, stamps: Array | None) -> None:
        rows = np.ascontiguousarray(np.where(np.isnan(rows), np.nan, rows))
        self.head_digest = zlib.crc32(rows[: max(_HEAD_ROWS - self.rows, 0)].tobytes(), self.head_digest)
        self.digest, self.rows = zlib.crc32(rows.tobytes(), self.digest), self.rows + len(rows)
        if stamps is not None and len(known := stamps[np.isfinite(stamps)]):
            self.first_stamp, self.last_stamp = min(self.first_stamp, float(known[0])), float(known[-1])


class Intake:
    """One input of a live run."""

    def __init__(self, feed: Feed, say: Callable[[str], None], saved: dict[str, Any] | None = None) -> None:
        self.feed, self.say = feed, say
        self.clock = Clock(**saved["clock"]) if saved else Clock(feed.spec.rate_hz)
        self.seen = Seen(**saved["seen"]) if saved else Seen()
        self._resuming = self._resume() if saved and self.seen.rows else None
        self._resumed_s, self._offered, self._told_s = feed.until, 0, -math.inf
        if self._resuming:
            next(self._resuming)

    def state(self) -> dict[str, Any]:
        """Plain data for a checkpoint."""
        return {"clock": asdict(self.clock), "seen": asdict(self.seen)}

    def take(self, packet: Packet) -> Iterator[Array | Events]:
        """What to push for a packet."""
        if isinstance(packet.rows, Events):
            new = packet.rows.times >= self._resumed_s if self._resumed_s else slice(None)
            yield Events(self.feed.spec, packet.rows.times[new], packet.rows.values[new], packet.rows.until)
            return
        rows, stamps = packet.rows, packet.stamps
        if self._resuming:
            self._offered += len(rows)
            if (fresh := self._resuming.send((rows, stamps))) is None:
                return
            (rows, stamps), self._resuming = fresh, None
        self.seen.add(rows, stamps)
        yield from [rows] if stamps is None else self._placed(stamps, rows)

    def finish(self) -> Iterator[Array]:
        """The rows that the clock still holds."""
        if self._resuming and self._offered:
            self.say(f"None of the {self._offered:,} samples could be told to be new, so none were used.")
        if self.clock.held:
            yield from self._placed(np.empty(0), np.empty((0, len(self.feed.spec.channels))), last=True)

    def _placed(self, stamps: Array, rows: Array, last: bool = False) -> Iterator[Array]:
        resets, rate_hz = self.clock.resets, self.clock.rate_hz
        for run in self.clock.place(np.where(np.isinf(stamps), np.nan, stamps), rows, last):
            if not isinstance(run, int):
                yield run
                continue
            if run / rate_hz > limits.GAP_S:
                raise InputError(f"The time stamps jump by {run / rate_hz / 86400:.3g} days. Start a new run there.")
            if run >= rate_hz or self.feed.until >= self._told_s + _QUIET_S:
                self._told_s = self.feed.until
                self.say(f"{run / rate_hz:.4g} s of samples are missing at {self.feed.until:.1f} s.")
            yield from pieces.missing(run, rows.shape[1])
        if self.clock.resets > resets:
            self.say(f"The source's clock went back near {self.feed.until:.1f} s. A gap there cannot be seen.")

    def _resume(self) -> Any:
        """Is sent packets, and answers None until it can give the first rows that the checkpoint has not seen."""
        seen, again, head = self.seen, Seen(), min(self.seen.rows, _HEAD_ROWS)
        rows, stamps = yield None
        while len(rows) < head:
            more, later = yield None
            rows, stamps = np.concatenate([rows, more]), None if stamps is None else np.concatenate([stamps, later])
        again.add(rows[:head], stamps)
        if again.head_digest == seen.head_digest and again.first_stamp == seen.first_stamp:
            again = Seen()
            while again.rows + len(rows) < seen.rows:
                again.add(rows, None)
                rows, stamps = yield None
            old = seen.rows - again.rows
            again.add(rows[:old], None)
            if again.digest != seen.digest:
                raise InputError("These samples start like those in the checkpoint, but then differ. Use another file.")
        elif stamps is not None and seen.first_stamp <= again.first_stamp <= seen.last_stamp:
            while not (stamps > seen.last_stamp).any():
                rows, stamps = yield None
            old = int(np.argmax(stamps > seen.last_stamp))
        else:
            old = 0
            if stamps is None:
                self.say(
                    "These are new samples without time stamps: they are taken to follow the checkpoint's at once."
                )
        yield rows[old:], None if stamps is None else stamps[old:]
