"""Several graphs on one recording, beside its reference. This is what a worker is sent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edrflow.api import Graph, combine, run
from edrflow.evaluation.measures import MEASURES, Found, Measure, Rules
from edrflow.evaluation.references import columns, locate
from edrflow.io.recording import blaming
from edrflow.playback import Playback
from edrflow.schemas import EdrflowError

SCORED, UNUSABLE = "scored", "unusable"


@dataclass
class Outcome:
    """What came of one recording."""

    reference: str
    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Trial:
    """Call it with a recording. Each graph has the output SCORED, and perhaps UNUSABLE."""

    graphs: dict[str, Graph]
    measure_name: str
    rules: Rules
    reference: str | None
    epochs: str | None
    fs: float | None
    unit: str | None
    channels: Any

    @property
    def measure(self) -> Measure:
        return next(measure for measure in MEASURES if measure.name == self.measure_name)

    def __call__(self, path: Path) -> Outcome:
        measure = self.measure
        name, reference = locate(path, self.reference, measure.endings, measure.signal, self.fs)
        with blaming(f"the reference {name}"):
            prepared = measure.prepare(reference, self.rules)
        epochs = self._epochs(path)
        outcome = Outcome(name)
        for group in self._groups():
            for label, found in self._run(group, path, outcome.warnings):
                if isinstance(found, EdrflowError):
                    outcome.errors[label] = str(found)
                    found = Found(measure.spec.kind.empty(measure.spec))
                rows = measure.pair(found, prepared, self.rules)
                outcome.rows[label] = rows if epochs is None else rows.assign(epoch=_labels(rows["time_s"], epochs))
        return outcome

    def _epochs(self, path: Path) -> pd.DataFrame | None:
        if self.epochs is None:
            return None
        name, table = locate(path, self.epochs, (), None, self.fs)
        with blaming(f"the epochs {name}"):
            return columns(table, ["start_s", "end_s", "label"])

    def _groups(self) -> list[dict[str, Graph]]:
        """Graphs run together only if they read the same inputs in the same units."""
        groups: dict[str, dict[str, Graph]] = {}
        for label, graph in self.graphs.items():
            groups.setdefault(repr(graph.inputs), {})[label] = graph
        return list(groups.values())

    def _reading(self, graph: Graph) -> dict[str, Any]:
        channels = self.channels
        if isinstance(channels, Mapping):
            channels = {name: channels[name] for name in graph.inputs if name in channels}
        return {"fs": self.fs, "unit": self.unit, "channels": channels}

    def _run(
        self, graphs: dict[str, Graph], path: Path, warnings: list[str]
    ) -> Iterator[tuple[str, Found | EdrflowError]]:
        """Shared nodes are computed once. A graph that fails is taken out, and the rest go on."""
        if not graphs:
            return
        alone = len(graphs) == 1
        together = next(iter(graphs.values())) if alone else combine(graphs)
        try:
            result = run(together, path, **self._reading(together))
        except EdrflowError as error:
            unfit = dict.fromkeys(graphs, error) if alone else self._unfit(graphs, path)
            yield from unfit.items()
            rest = {label: graph for label, graph in graphs.items() if label not in unfit}
            # If all of them fit, one failed on the way, and only running each alone tells which.
            for part in [rest] if unfit else [{label: graph} for label, graph in rest.items()]:
                yield from self._run(part, path, warnings)
            return
        warnings += [text for text in result.warnings if text not in warnings and SCORED not in text]
        for label in graphs:
            scored, unusable = (name if alone else f"{label}/{name}" for name in (SCORED, UNUSABLE))
            yield label, Found(result[scored], result.latency_s[scored], result.get(unusable))

    def _unfit(self, graphs: dict[str, Graph], path: Path) -> dict[str, EdrflowError]:
        unfit = {}
        for label, graph in graphs.items():
            try:
                Playback(graph, path, **self._reading(graph)).close()
            except EdrflowError as error:
                unfit[label] = error
        return unfit


def _labels(times: pd.Series, epochs: pd.DataFrame) -> Any:
    """The label of the epoch that each time lies in. Where epochs overlap, the later one counts."""
    labels = np.full(len(times), "unlabelled", dtype=object)
    at = times.to_numpy()
    for start, end, label in epochs.dropna(subset="label")[["start_s", "end_s", "label"]].itertuples(index=False):
        labels[(at >= start) & (at < end)] = str(label).strip()
    return labels
