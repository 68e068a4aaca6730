"""Text tables, gzipped or not, in any encoding."""

import gzip
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from edrflow.io import limits
from edrflow.io.channels import named
from edrflow.io.formats import exports
from edrflow.io.recording import blaming
from edrflow.io.tables.layout import sniff
from edrflow.io.tables.rows import Rows
from edrflow.io.tables.table import HEAD_ROWS, Table
from edrflow.schemas import Array, InputError
from edrflow.schemas.text import text_stream

_RUN = 1 << 20
"""Characters parsed at a time."""
_PACKED = re.compile(r"\.(gz|tgz|zip|bz2|xz|7z|zst|rar|tar)$", re.IGNORECASE)


class TextTable(Table):
    format = "text table"

    def __init__(self, path: Path, fs: float | None = None, unit: str | None = None) -> None:
        super().__init__(path, fs, unit)
        self.path = path
        self._open(exports.bids_sidecars(path))

    def _open(self, sidecars: Sequence[Path] = ()) -> None:
        lines = self._first_lines()
        if sidecars:
            self.format, self.layout = "BIDS physio", exports.bids(lines, sidecars)
            self.files += tuple(sidecars)
        elif plux := exports.opensignals(lines):
            self.format, (self.layout, self.counter_modulus) = "OpenSignals", plux
        elif watch := exports.apple_watch(lines):
            self.format, self.layout = "Apple Watch", watch
        else:
            self.layout = exports.actigraphy(lines) or exports.acqknowledge(lines) or sniff(lines)
        self.stated_hz = self.layout.rate_hz
        # Faults are reported when a column is used, since most of them are not.
        rows = Rows(self.layout, list(self.layout.columns), None, lambda _: None)
        rows.tolerant = True
        head = rows.parse("".join(f"{line}\n" for line in lines[self.layout.start :]))
        self.arrange(self.layout.columns, head[~np.isnan(head).all(axis=1)])

    def _first_lines(self) -> list[str]:
        text = ""
        with closing(self._runs()) as runs:
            for run in runs:
                text += run
                if text.count("\n") > HEAD_ROWS or len(text) > limits.HEADER_BYTES:
                    break
        if text.count("\0", 0, 4096) > 4 or text.count("\ufffd", 0, 4096) > 40:
            if _PACKED.search(self.name):
                raise InputError("it is packed, and only text tables are read from gzip. Unpack it first.")
            raise InputError(
                "it is not text, nor in another format that we know by its ending. Export it as EDF or CSV."
            )
        return text.split("\n", HEAD_ROWS)[:-1]

    def _runs(self) -> Generator[str, None, None]:
        """The text, in runs of whole lines."""
        with self.path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            unzipped = _Unzipped(fileobj=file) if zipped else None
            with text_stream(cast(BinaryIO, unzipped or file)) as text:
                rest = ""
                while more := text.read(_RUN):
                    run, newline, rest = (rest + more).rpartition("\n")
                    _check_lines(run + newline + rest)
                    yield run + newline
                if unzipped and unzipped.cut_short:
                    self.warn("The file is cut short: what comes before the cut was read.")
                elif rest := rest.rstrip("\0\x1a"):
                    yield rest + "\n"

    def batches(self, columns: Sequence[int]) -> Iterator[Array]:
        rows, skipped = Rows(self.layout, columns, self.clock, self.warn), 0
        for run in self._runs():
            if skipped < self.layout.start:
                *heading, run = run.split("\n", self.layout.start - skipped)
                skipped += len(heading)
            yield rows.parse(run)


def _check_lines(text: str) -> None:
    step = limits.LINE_CHARACTERS
    if any(text.find("\n", first, first + step) < 0 for first in range(0, len(text) - step, step)):
        raise InputError(f"it has a line of over {step:,} characters. A table has one row for each sample.")


class _Unzipped(gzip.GzipFile):
    """Ends quietly where a file was cut, so that what comes before can be read."""

    cut_short = False

    def read1(self, size: int = -1) -> bytes:
        try:
            return super().read1(size)
        except EOFError:
            self.cut_short = True
            return b""


class LiveTable(TextTable):
    """A table of which only the first lines have come, as on standard input. `source` gives the spec."""

    def __init__(self, lines: Sequence[str], fs: float | None = None, unit: str | None = None) -> None:
        Table.__init__(self, None, fs, unit)
        self.name = "standard input"
        self.text = "".join(line.rstrip("\r\n") + "\n" for line in lines)
        with blaming(self.name):
            self._open()

    def _runs(self) -> Generator[str, None, None]:
        yield self.text

    def stride(self, column: int) -> int:
        return 1  # The decoder gives every row.

    def decoder(
        self, quantity: str, channels: Sequence[str | int] | None = None
    ) -> Callable[[Sequence[str]], tuple[Array | None, Array]]:
        """From consecutive lines, starting at line `layout.start`, to their stamps in seconds, if any, and samples."""
        with blaming(self.name):
            picked = named(self.channels, channels) if channels else self.find(quantity)
            _, factors = self._unit(quantity, [self.channels[i] for i in picked])
            clock, scale = ([], 1.0) if self.clock is None else ([self.clock], self.clock_scale())
        rows = Rows(self.layout, [self.places[i] for i in picked] + clock, self.clock, self.warn)

        def decode(lines: Sequence[str]) -> tuple[Array | None, Array]:
            with blaming(self.name):
                values = rows.parse("".join(line.rstrip("\r\n") + "\n" for line in lines))
            values[np.isinf(values)] = np.nan
            return values[:, -1] * scale if clock else None, values[:, : len(picked)] * factors

        return decode
