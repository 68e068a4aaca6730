"""What a run gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from edrflow.graphs.dag import Dag
from edrflow.report.sketch import Sketch
from edrflow.schemas import Stream
from edrflow.schemas.errors import suggest
from edrflow.summary import sentences


class Result(Mapping[str, Stream]):
    """A run's streams by output name."""

    def __init__(self, streams: dict[str, Stream], graph: Dag, run: dict[str, Any]) -> None:
        self._streams, self._run = streams, run
        self.graph = graph
        self.summary: dict[str, Any] = run["summary"]
        """The headline figures."""
        self.warnings: list[str] = run["warnings"]
        self.latency_s = {name: math.inf if wait is None else wait for name, wait in run["latency_s"].items()}
        """The longest that each output would wait in a live run."""

    def __getitem__(self, name: str) -> Stream:
        if name not in self._streams:
            raise KeyError(f'no output "{name}". {suggest(name, self._streams, "outputs")}')
        return self._streams[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._streams)

    def __len__(self) -> int:
        return len(self._streams)

    def __repr__(self) -> str:
        lines = [*sentences(self.summary), *self._run["notes"], *self.warnings]
        return "\n  ".join([f"Result of {self.graph.name}: {', '.join(self)}", *lines])

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the files that `edrflow run` writes."""
        from edrflow.io.results import ResultWriter

        with ResultWriter(Path(folder), {name: stream.spec for name, stream in self.items()}) as writer:
            writer.write(self._streams)
            writer.finish(self._run)

    def report(self, path: str | PathLike[str], *, reference: Any = None) -> None:
        """Write the outputs as one HTML page. `reference` is a rate as a stream, a table or a file, or breaths."""
        from edrflow.report.run_page import as_reference, write_report

        write_report(Path(path), Path(path).stem, self.graph, self._run, self._sketch(), as_reference(reference))

    def plot(self, *, reference: Any = None) -> Any:
        """The outputs on one time axis, as a Plotly figure."""
        from plotly.graph_objects import Figure

        from edrflow.report.page import LAYOUT
        from edrflow.report.run_page import as_reference
        from edrflow.report.timeline import Timeline

        timeline = Timeline(self._sketch(), self.summary["duration_s"], as_reference(reference))
        figure = Figure([trace.overview(20_000) for trace in timeline.traces], LAYOUT | timeline.layout())
        return figure.update_layout(paper_bgcolor="white", xaxis_title="time (s)")

    def _sketch(self) -> Sketch:
        # An input that was tapped is drawn as the command line draws it.
        names = {name: f".input {name}" if name in self.graph.inputs else name for name in self}
        sketch = Sketch({names[name]: stream.spec for name, stream in self.items()})
        sketch.add({names[name]: stream for name, stream in self.items()})
        return sketch

    def _repr_html_(self) -> str:
        heading, *lines = map(escape, repr(self).split("\n"))
        outputs = "".join(
            f"<li><code>{escape(name)}</code>: {escape(repr(stream)[1:-1])}</li>" for name, stream in self.items()
        )
        return f"<b>{heading.partition(': ')[0]}</b><p>{'<br>'.join(lines)}</p><ul>{outputs}</ul>"
