"""The small live view on a terminal."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

import numpy as np
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from edrflow.schemas import Episodes, Spec, Stream

_BAR = 20


class View:
    """The latest of each quantity that a person would watch."""

    def __init__(self, title: str, specs: Mapping[str, Spec]) -> None:
        self.title = title
        self.first = {spec.quantity: name for name, spec in reversed(list(specs.items()))}
        self.latest: dict[str, tuple[float, dict[str, float]]] = {}
        self.beats: deque[float] = deque(maxlen=9)
        self.open: dict[str, tuple[str, float]] = {}
        self.closed: deque[str] = deque(maxlen=3)
        self.time_s, self.silent = 0.0, False

    def add(self, outputs: Mapping[str, Stream], time_s: float) -> None:
        self.time_s = time_s
        for quantity, name in self.first.items():
            chunk = outputs[name]
            if isinstance(chunk, Episodes):
                for start_s, end_s, code in chunk.values[:, :3].tolist():
                    label = chunk.spec.labels["label"][int(code)]
                    self.open.pop(quantity, None)
                    if np.isnan(end_s):
                        self.open[quantity] = label, start_s
                    elif quantity == "apneas":
                        self.closed.appendleft(f"{label} at {_clock(start_s)}, {end_s - start_s:.0f} s")
            elif quantity == "beats":
                self.beats.extend(chunk.times.tolist())
            elif len(chunk) and chunk.values.ndim == 2:
                self.latest[quantity] = chunk.times[-1], dict(zip(chunk.spec.channels, chunk.values[-1], strict=True))

    def __rich__(self) -> Panel:
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", width=14)
        grid.add_column(width=44)
        if "breathing_rate" in self.first:
            rate = self._value("breathing_rate")
            at = _clock(self.latest.get("breathing_rate", (0.0,))[0])
            grid.add_row("Breathing", Text(f"{rate:.1f} /min  (at {at})" if np.isfinite(rate) else "no rate", "bold"))
            if "confidence" in self.latest.get("breathing_rate", (0, {}))[1]:
                grid.add_row("Confidence", _bar(self._value("breathing_rate", "confidence")))
        heart_rate = self._value("heart_rate") if "heart_rate" in self.first else self._from_beats()
        grid.add_row("Heart rate", f"{heart_rate:.0f} /min" if np.isfinite(heart_rate) else "-")
        if "quality" in self.first:
            grid.add_row("Signal quality", _bar(self._value("quality")))
        if self.silent:
            grid.add_row("Signal", Text("no samples are coming", "bold yellow"))
        for quantity, (label, start_s) in list(self.open.items()):
            style = "bold white on red" if quantity == "apneas" else "yellow"
            grid.add_row("Alert", Text(f"{label.upper()} since {_clock(start_s)}", style))
        if "apneas" in self.first:
            grid.add_row("Apneas", Text("\n".join(list(self.closed)) or "none has ended"))
        return Panel(grid, title=Text(f"{self.title}  {_clock(self.time_s)}"), expand=False)

    def _value(self, quantity: str, channel: str | None = None) -> float:
        """Nothing old is shown as if it were current."""
        if self.silent or quantity not in self.latest:
            return np.nan
        values = self.latest[quantity][1]
        return values[channel] if channel else next(iter(values.values()), np.nan)

    def _from_beats(self) -> float:
        beats = list(self.beats)
        fresh = len(beats) > 2 and self.time_s - beats[-1] < 15 and not self.silent
        return 60 / float(np.median(np.diff(beats))) if fresh else np.nan


def _bar(share: float) -> str:
    if not np.isfinite(share):
        return "-"
    filled = round(_BAR * min(max(share, 0), 1))
    return f"{'█' * filled}{'░' * (_BAR - filled)} {share:.2f}"


def _clock(seconds: float) -> str:
    return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02}:{int(seconds % 60):02}"
