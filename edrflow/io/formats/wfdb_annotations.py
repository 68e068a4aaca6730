"""WFDB annotation files: beats in, beats and episodes out."""

import re
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edrflow.io import limits
from edrflow.io.formats.wfdb_header import Header, read_header
from edrflow.io.recording import Recording
from edrflow.io.sources import BeatSource
from edrflow.schemas import Array, InputError

BEAT_ANNOTATORS = ("atr", "qrs", "ecg", "qrsc", "wqrs", "gqrs", "sqrs", "xqrs", "ari", "beats")
"""File endings that usually hold beats, the most trusted first."""

# A 16-bit word has a code in its top six bits, and in the rest the samples since the previous annotation.
NORMAL, NOTE, ONSET, END = 1, 22, 39, 40
_SKIP, _AUX = 59, 63
_BEATS = frozenset([*range(1, 14), 25, 30, 34, 35, 38, 41])
_RESOLUTION = re.compile(rb"## time resolution: (\d{1,9}(?:\.\d*)?)")


def _annotations(data: bytes) -> Iterator[tuple[int, int]]:
    """Each annotation's sample and code. A file that lacks its end mark ends with EOFError."""
    words = iter(np.frombuffer(data, "<u2", len(data) // 2).astype(np.uint16).data)
    sample = 0
    for word in words:
        code, value = word >> 10, word & 0x3FF
        if word == 0:
            return
        if code == _SKIP:
            sample += ((next(words, 0) << 16 | next(words, 0)) ^ 1 << 31) - (1 << 31)
        elif code == _AUX:
            for _ in range((value + 1) // 2):
                next(words, 0)
        elif code < _SKIP:
            sample += value
            yield sample, code
    raise EOFError


def read_beats(path: Path, header: Header | None, fs: float | None, warn: Callable[[str], None]) -> BeatSource:
    limits.check_whole(20 * path.stat().st_size)
    data = path.read_bytes()
    stated = _RESOLUTION.search(data[:256])
    rate = float(stated[1]) if stated else header.rate_hz if header else fs
    if rate is None:
        raise InputError(f"it counts in samples, and {path.stem}.hea is not beside it to give their rate. Add --fs HZ.")
    limits.check_rate(rate)
    if fs and not np.isclose(fs, rate, rtol=0.01):
        raise InputError(f"--fs says {fs:g} Hz, but the recording itself says {rate:g} Hz. Leave --fs out.")
    samples = []
    try:
        for sample, code in _annotations(data):
            if code in _BEATS and sample >= 0:
                samples.append(sample)
    except EOFError:
        warn(f"{path.name} is cut short: it has no end mark.")
    times = np.sort(samples) / rate
    if len(times) > 2 and (usual := np.median(np.diff(times))) > 3:
        raise InputError(f"the marks in {path.name} are {usual:.3g} s apart, so they are not heartbeats.")
    duration = header.frames / header.rate_hz if header and header.frames else 0.0
    check_beats(times, duration)
    return BeatSource(times, duration)


def check_beats(times: Array, duration_s: float = 0.0) -> None:
    """Hold the stretches without beats to the limit for gaps."""
    pauses = np.diff(times, prepend=0.0, append=max(duration_s, times.max(initial=0.0)))
    limits.check_gaps(pauses[pauses > 10].sum())


def beats_beside(
    header: Header, wanted: Sequence[str | int] | None, warn: Callable[[str], None]
) -> tuple[Path, BeatSource]:
    """The beats of a record, from the annotator that the user names or else the most trusted one."""
    endings = [str(each) for each in wanted or BEAT_ANNOTATORS]
    paths = [path for ending in endings if (path := header.beside(f"{header.path.stem}.{ending}")).is_file()]
    if not paths:
        raise InputError(
            f"no file of beats is beside it ({', '.join(f'.{ending}' for ending in endings)}). "
            "Give the annotation file itself, or use a graph that finds beats in the ECG."
        )
    if len(paths) > 1:
        warn(f"The beats are those of {paths[0].name}. To use {paths[1].name}, give that file instead.")
    return paths[0], read_beats(paths[0], header, None, warn)


class WfdbAnnotations(Recording):
    format = "WFDB annotations"

    def pieces(self, picked: Sequence[int]) -> Iterator[Array]:
        return iter(())

    def find(self, quantity: str) -> list[int]:
        raise InputError(f"an annotation file holds no {quantity} signal. Give the record's .hea file.")

    def beats(self, channels: Sequence[str | int] | None) -> BeatSource:
        path = self.files[0]
        header = read_header(beside) if (beside := path.with_suffix(".hea")).is_file() else None
        self.files = (path, beside) if header else (path,)
        return read_beats(path, header, self.fs, self.warn)


def encode(marks: Iterable[tuple[float, int, str]], rate_hz: float) -> bytes:
    """An annotation file of (time, code, note) in order of time. It states its own rate, so it needs no header."""
    data, previous = bytearray(), 0
    for time_s, code, note in [(0.0, NOTE, f"## time resolution: {rate_hz:.12g}"), *marks]:
        step = max(round(time_s * rate_hz) - previous, 0)
        previous += step
        while step > 0x3FF:
            skipped = min(step, (1 << 31) - 1)
            data += struct.pack("<3H", _SKIP << 10, skipped >> 16, skipped & 0xFFFF)
            step -= skipped
        data += struct.pack("<H", code << 10 | step)
        if text := note.encode()[:255]:
            data += struct.pack("<H", _AUX << 10 | len(text)) + text + bytes(len(text) % 2)
    return bytes(data) + bytes(2)
