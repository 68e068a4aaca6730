"""edrflow info: what a recording holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edrflow.cli.options import Fs

if TYPE_CHECKING:
    from edrflow.io.inventory import Content
    from edrflow.io.recording import Recording


def info(file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")], fs: Fs = None) -> None:
    """Show a recording's channels, rates, units, length and gaps, and what would be taken as the ECG."""
    from edrflow.io.opening import open_recording

    with open_recording(file, fs=fs) as recording:
        lines = list(_report(recording))
    print(f"{file}: {recording.format}", *lines, *(f"Warning: {each}" for each in recording.warnings), sep="\n")


def _report(recording: Recording) -> Iterator[str]:
    from edrflow.io.inventory import inventory
    from edrflow.io.opening import open_recording
    from edrflow.schemas import InputError

    beats = None
    with suppress(InputError), open_recording(recording.files[0], fs=recording.fs) as again:
        beats = again.source("beats").read()
    # Uneven times are beats and nothing else. A record has both, and a bare column could be either.
    if not beats or (recording.channels and getattr(recording, "clock", None) is None):
        rows = [_row(position, content, recording.fs) for position, content in enumerate(inventory(recording))]
        yield from _table([["", "channel", "rate", "unit", "length", "gaps"], *rows])
        for quantity, label in [("ecg", "ECG"), ("acceleration", "Acceleration"), ("respiration", "Respiration")]:
            try:
                yield f"{label}: {', '.join(recording.channels[i].name for i in recording.choose(quantity))}"
            except InputError as error:
                if quantity == "ecg" or str(error).startswith("several"):
                    yield f"{label}: {error}"
    if beats:
        yield f"Beats: {len(beats):,} in {_duration(beats.until)}"


def _row(position: int, content: Content, fs: float | None) -> list[str]:
    channel = content.channel
    rate = channel.rate_hz or fs

    def span(samples: int) -> str:
        return _duration(samples / rate) if rate else f"{samples:,} samples"

    gaps = "none"
    if content.first_gap is not None:
        gaps = f"{content.gaps:,}, {span(content.missing)} in all, the first at {span(content.first_gap)}"
    read = ["", content.fault] if content.fault else [span(content.length), gaps]
    return [str(position), channel.name, f"{rate:g} Hz" if rate else "add --fs", channel.unit or "", *read]


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.4g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.2f} h"


def _table(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
