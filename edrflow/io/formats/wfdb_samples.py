"""The sample encodings of WFDB signal files."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edrflow.io import limits
from edrflow.io.formats.wfdb_header import SignalLine
from edrflow.io.pieces import rows_per_piece
from edrflow.schemas import Array, InputError


def signed(values: Array, bits: int) -> Array:
    """The low bits of integers, as two's complement."""
    half = 1 << (bits - 1)
    result: Array = ((values & (2 * half - 1)) ^ half) - half
    return result


def int24(data: Array) -> Array:
    """Little-endian triples of bytes along the last axis."""
    wide = data.astype(np.int32)
    return signed(wide[..., 0::3] | wide[..., 1::3] << 8 | wide[..., 2::3] << 16, 24)


def _pairs_of_12(data: Array) -> Array:
    low, shared, high = data.reshape(-1, 3).T.astype(np.int16)
    return signed(np.column_stack([low | shared << 8, high | (shared & 0xF0) << 4]), 12)


def _triples_in_halves(data: Array) -> Array:
    low, high = data.view("<u2").reshape(-1, 2).T.astype(np.int32)
    return signed(np.column_stack([low >> 1, high >> 1, low >> 11 | high >> 11 << 5]), 10)


class _Encoding(NamedTuple):
    bits: int
    samples: int
    size: int
    """Bytes that hold that many samples."""
    decode: Callable[[Array], Array]


_ENCODINGS = {
    8: _Encoding(32, 1, 1, lambda data: data.view("i1")),
    16: _Encoding(16, 1, 2, lambda data: data.view("<i2")),
    24: _Encoding(24, 1, 3, int24),
    32: _Encoding(32, 1, 4, lambda data: data.view("<i4")),
    61: _Encoding(16, 1, 2, lambda data: data.view(">i2")),
    80: _Encoding(8, 1, 1, lambda data: data.astype(np.int16) - 128),
    160: _Encoding(16, 1, 2, lambda data: data.view("<u2").astype(np.int32) - 32768),
    212: _Encoding(12, 2, 3, _pairs_of_12),
    310: _Encoding(10, 3, 4, _triples_in_halves),
    311: _Encoding(10, 3, 4, lambda data: signed(data.view("<i4")[:, None] >> np.array([0, 10, 20]), 10)),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_DIFFERENCES = 8


class SignalFile:
    """The signals that share one file. A frame holds the samples of each in turn."""

    def __init__(self, path: Path, signals: Sequence[SignalLine]) -> None:
        self.path, self.signals = path, signals
        self.format, self.offset = signals[0].format, signals[0].offset
        self.width = sum(signal.per_frame for signal in signals)
        if self.format not in _ENCODINGS | _FLAC_BITS or any(each.format != self.format for each in signals):
            formats = " and ".join(sorted({str(each.format) for each in signals}))
            raise InputError(f"{path.name} is said to be in format {formats}, which is no WFDB format.")
        if 8 * self.width > limits.RECORD_BYTES:
            raise InputError(f"a frame of {path.name} is over the limit of {limits.RECORD_BYTES >> 20} MB.")
        if not path.is_file():
            raise InputError(f"its signal file {path.name} is not there. Put it beside the header.")
        bits = _FLAC_BITS.get(self.format) or _ENCODINGS[self.format].bits
        self.invalid = -(1 << (bits - 1))

    def count(self) -> int:
        """How many frames the file has."""
        if self.format in _FLAC_BITS:
            import soundfile

            try:
                return max(int(soundfile.info(self.path).frames) - self.offset, 0) // self.signals[0].per_frame
            except soundfile.SoundFileError as error:
                raise InputError(f"{self.path.name} is not a readable FLAC file.") from error
        _, samples, size, _ = _ENCODINGS[self.format]
        return max(self.path.stat().st_size - self.offset, 0) * samples // size // self.width

    def frames(self) -> Iterator[Array]:
        """Frames x stored integers, in pieces."""
        if self.format in _FLAC_BITS:
            return self._flac()
        return self._summed() if self.format == _DIFFERENCES else self._packed()

    def _packed(self) -> Iterator[Array]:
        _, samples, size, decode = _ENCODINGS[self.format]
        with self.path.open("rb") as file:
            file.seek(min(self.offset, self.path.stat().st_size))
            while data := file.read(rows_per_piece(self.width * samples) * self.width * size):
                count = len(data) * samples // size // self.width
                values = decode(np.frombuffer(data + bytes(-len(data) % size), np.uint8))
                yield values.reshape(-1)[: count * self.width].reshape(count, self.width)

    def _summed(self) -> Iterator[Array]:
        levels = [signal.first_value for signal in self.signals]
        edges = np.cumsum([signal.per_frame for signal in self.signals])[:-1]
        for steps in filter(len, self._packed()):
            parts = zip(levels, np.split(steps, edges, axis=1), strict=True)
            sums = [level + part.cumsum(dtype=np.int64).reshape(part.shape) for level, part in parts]
            levels = [each[-1, -1] for each in sums]
            yield np.hstack(sums)

    def _flac(self) -> Iterator[Array]:
        import soundfile

        per_frame, count = self.signals[0].per_frame, len(self.signals)
        try:
            with soundfile.SoundFile(self.path) as file:
                bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(file.subtype)
                if not bits or file.channels != count or per_frame * count != self.width:
                    raise InputError(f"{self.path.name} does not hold the signals that the header lists.")
                if self.offset:
                    file.seek(self.offset)
                # Small reads, since damage costs the whole read that meets it.
                size = max(4096 // per_frame, 1) * per_frame
                while len(data := file.read(size, dtype="int32", always_2d=True)) >= per_frame:
                    data = data[: len(data) // per_frame * per_frame] >> (32 - bits)
                    yield data.reshape(-1, per_frame, count).transpose(0, 2, 1).reshape(-1, self.width)
        except soundfile.SoundFileError:
            return  # The record notices that frames are lacking, and warns.
