"""What a stream means, known before any data flows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edrflow.schemas.streams import Stream


@dataclass(frozen=True)
class Spec:
    """The kind and meaning of a stream."""

    kind: type[Stream]
    quantity: str
    channels: tuple[str, ...] = ()
    rate_hz: float = 0.0
    """Rows per second of a Signal or Spectra; 0 for Events and Episodes, which have no rate."""
    unit: str | None = None
    """None where it is unknown, or differs between channels."""
    frequencies_hz: tuple[float, ...] = ()
    """The last axis of Spectra."""
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Channels whose values are indices into a list of names; tables show the names."""
    note: str = ""
    """A caveat that travels with the stream into the results."""

    @property
    def row_shape(self) -> tuple[int, ...]:
        """The shape of one sample, event or frame."""
        return (len(self.channels), len(self.frequencies_hz)) if self.frequencies_hz else (len(self.channels),)

    def describe(self) -> dict[str, Any]:
        """The spec as plain data."""
        known = {"rate_hz": self.rate_hz, "unit": self.unit, "note": self.note}
        return {
            "kind": self.kind.__name__.lower(),
            "quantity": self.quantity,
            "channels": list(self.channels),
        } | {key: value for key, value in known.items() if value}

    def __str__(self) -> str:
        return in_words(self.kind, self.quantity)


def in_words(kind: type[Stream], quantity: str = "") -> str:
    """For messages: "a respiration signal", "beats events", "spectra"."""
    words = f"{quantity} {kind.__name__.lower()}".strip()
    if words.endswith(("s", "spectra")):
        return words
    return f"an {words}" if words[0] in "aeiou" else f"a {words}"
