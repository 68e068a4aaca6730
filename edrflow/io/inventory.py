"""What a recording really holds, found by reading it to the end."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from edrflow.io.channels import Channel
from edrflow.io.recording import Recording, blaming
from edrflow.schemas import Array, InputError


@dataclass
class Content:
    """Of one channel, in samples."""

    channel: Channel
    length: int = 0
    missing: int = 0
    gaps: int = 0
    first_gap: int | None = None
    fault: str = ""
    _in_gap: bool = field(default=False, repr=False)

    def count(self, values: Array) -> None:
        absent = np.append(self._in_gap, ~np.isfinite(values))
        starts = np.flatnonzero(absent[1:] & ~absent[:-1])
        if self.first_gap is None and len(starts):
            self.first_gap = self.length + int(starts[0])
        self.length, self.missing = self.length + len(values), self.missing + int(absent[1:].sum())
        self.gaps, self._in_gap = self.gaps + len(starts), bool(absent[-1])


def inventory(recording: Recording) -> list[Content]:
    """Each channel's length and gaps, or why it cannot be read."""
    with blaming(recording.name):
        recording.survey()
    contents = [Content(channel) for channel in recording.channels]
    together = defaultdict(list)
    for position in range(len(contents)):
        together[recording.group(position)].append(position)

    def read(groups: Iterable[list[int]]) -> None:
        for picked in groups:
            try:
                with blaming(recording.name):
                    for piece in recording.pieces(picked):
                        for position, values in zip(picked, piece.T, strict=True):
                            contents[position].count(values)
            except InputError as error:
                for position in picked:
                    contents[position] = Content(recording.channels[position])
                if len(picked) > 1:  # One bad channel says nothing about the others.
                    read([position] for position in picked)
                else:
                    contents[picked[0]].fault = str(error).removeprefix(f"{recording.name}: ")

    read(together.values())
    return contents
