"""Graphs over many recordings: one ranked table, and what lies behind it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from edrflow.api import Graph
from edrflow.blocks import load_plugin
from edrflow.cohorts.executors import each
from edrflow.evaluation.contenders import Graphs, chosen_output, contenders, trimmed
from edrflow.evaluation.measures import MEASURES, Measure, Rules
from edrflow.evaluation.significance import significance
from edrflow.evaluation.trial import Outcome, Trial
from edrflow.graphs.files import GraphSource
from edrflow.io.finding import find_recordings, result_folders
from edrflow.io.writing import write_table
from edrflow.schemas import EdrflowError, InputError
from edrflow.schemas.errors import suggest

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

_ONLY_FOR = {
    "label": ["apneas"],
    "ceiling": ["pulses", "pulse_wave", "waveform"],
    "align": ["rate", "pulses", "pulse_wave", "waveform", "breaths", "beats"],
}
# With how each file starts.
_TABLES = {
    "ranking": b"rank,graph,",
    "recordings": b"graph,recording,reference,",
    "epochs": b"graph,epoch",
    "tests": b"test,first,second,",
    "pairs": b"graph,recording,time_s,",
}


@dataclass(frozen=True, repr=False)
class Comparison:
    """The scores of one graph or several. Each table is a data frame, and `save` writes it under its name."""

    output: str
    """The output that was scored."""
    headline: str
    """The figure that ranks and is tested."""
    ranking: pd.DataFrame
    """A row per graph, the best first, over all recordings together."""
    recordings: pd.DataFrame
    """A row per graph and recording, with the reference's name and any error."""
    epochs: pd.DataFrame
    """A row per graph and label of epoch, if epochs were given."""
    tests: pd.DataFrame
    """Friedman's test, and a test of each pair of graphs."""
    pairs: pd.DataFrame
    """Every window, minute or event beside its reference."""
    warnings: list[str]

    def __repr__(self) -> str:
        return str(self.ranking.round(2).to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self.ranking.round(2).to_html(index=False))

    def save(self, folder: str | PathLike[str], *, report: bool = False) -> None:
        """Write the tables as CSV files, and with `report` a page to look at, report.html."""
        check_folder(Path(folder))
        for name in _TABLES:
            cells = {column: values.to_numpy() for column, values in getattr(self, name).items()}
            plain = {
                key: values.astype(float) if values.dtype.kind in "bi" else values for key, values in cells.items()
            }
            write_table(Path(folder) / f"{name}.csv", plain)
        if report:
            from edrflow.report.comparison import write_comparison

            write_comparison(Path(folder) / "report.html", self)


def check_folder(folder: Path) -> None:
    """Only tables of our own may be replaced: a user's epochs.csv may be an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file, not a folder. Choose another --out.")
    for name, start in _TABLES.items():
        if (path := folder / f"{name}.csv").is_file():
            with path.open("rb") as file:
                if not file.readline(100).startswith(start):
                    raise InputError(f"{path}: the scores would replace this file. Choose another --out.")


def evaluate(graph: GraphSource | Graph, recordings: Paths, **options: Any) -> Comparison:
    """Score one graph on recordings. The options are those of `compare`."""
    return compare([graph], recordings, **options)


def compare(
    graphs: Graphs,
    recordings: Paths,
    *,
    set: Mapping[str, Any] | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    output: str | None = None,
    reference: str | PathLike[str] | None = None,
    window_s: float = 32.0,
    label: str | None = None,
    epochs: str | PathLike[str] | None = None,
    ceiling: str | PathLike[str] | None = None,
    align: str | PathLike[str] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    channels: Any = None,
    jobs: int = 1,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Score and rank graphs on recordings: files, folders or patterns.

    `graphs` is a list, or a dictionary by label. Each runs with `set`, and with every combination of the values in
    `grid`. `reference`, `epochs`, `ceiling` and `align` are each an ending such as `.atr`, a path with `{name}` for
    the recording's name, or a channel. `progress` is told how many recordings are done, and of how many.
    """
    for plugin in plugins:
        load_plugin(plugin)
    loaded = contenders(graphs, set or {}, grid or {}, output)
    output, measure = chosen_output(loaded, output)
    paths = _paths(recordings)
    given = {"reference": reference, "ceiling": ceiling, "align": align, "epochs": epochs}
    references = {option: None if value is None else str(value) for option, value in given.items()}
    _check(loaded, paths, channels, references)
    for option, value in {"label": label, "ceiling": ceiling, "align": align}.items():
        if value is not None and measure not in _ONLY_FOR[option]:
            outputs = " or ".join(_ONLY_FOR[option])
            raise InputError(f'--{option} is for {outputs}, but "{output}" is scored. Choose with --output.')
    needed = {name: trimmed(graph, output, measure, align is not None) for name, graph in loaded.items()}
    folder = Path.cwd() if scheduler else Path()
    trial = Trial(needed, measure, Rules(window_s, label), references, fs, unit, channels, folder)

    outcomes = {}
    for path, outcome in each(trial, paths, jobs=jobs, scheduler=scheduler, plugins=plugins):
        if isinstance(outcome, Exception):
            kind = "" if isinstance(outcome, EdrflowError) else f"{type(outcome).__name__}: "
            outcome = Outcome("", errors=dict.fromkeys(loaded, f"{kind}{outcome}"))
        outcomes[path] = outcome
        if progress:
            progress(len(outcomes), len(paths))
    named = {name.name: outcomes[path] for path, name in result_folders(paths, Path()).items()}
    if all(len(outcome.errors) == len(loaded) for outcome in named.values()):
        raise InputError(next(iter(outcomes[paths[0]].errors.values())))
    return tabulate(named, list(loaded), output, MEASURES[measure])


def _paths(recordings: Any) -> list[Path]:
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str | Mapping | pd.DataFrame)
    given = list(recordings) if several else [recordings]
    if not all(isinstance(each, str | PathLike) for each in given):
        raise InputError(
            "Recordings to score on are files, folders or patterns. "
            'For data in memory, use edrflow.evaluation.score(edrflow.run(...)["rate"], reference).'
        )
    return find_recordings(given)


def _check(graphs: Mapping[str, Graph], paths: list[Path], channels: Any, files: Mapping[str, str | None]) -> None:
    if not paths:
        raise InputError("There are no recordings to score on.")
    inputs = {name: None for graph in graphs.values() for name in graph.inputs}
    for name in channels.keys() - inputs.keys() if isinstance(channels, Mapping) else ():
        raise InputError(f'channels: no graph has an input "{name}". {suggest(name, inputs, "inputs")}')
    for option, file in files.items():
        if file and len(paths) > 1 and os.path.isfile(Path(file.partition("#")[0]).expanduser()):  # noqa: PTH113
            raise InputError(
                f"--{option} is one file, but there are {len(paths)} recordings. Write {{name}} where theirs differ."
            )


def tabulate(outcomes: Mapping[str, Outcome], graphs: Sequence[str], output: str, measure: Measure) -> Comparison:
    """The tables, from each recording's outcome by its name."""
    ranking, recordings, epochs, pairs = [], [], [], []
    for graph in graphs:
        parts = []
        for name, outcome in outcomes.items():
            figures = {}
            if graph in outcome.rows:
                parts.append(outcome.rows[graph].assign(graph=graph, recording=name))
                figures = measure.figures(parts[-1])
            about = {"graph": graph, "recording": name, "reference": outcome.reference}
            recordings.append(about | figures | {"error": outcome.errors.get(graph, "")})
        pairs.append(rows := pd.concat([part for part in parts if len(part)] or parts, ignore_index=True))
        failed = sum(graph in outcome.errors for outcome in outcomes.values())
        ranking.append({"graph": graph, "recordings": len(outcomes) - failed, "failed": failed} | measure.figures(rows))
        if "epoch" in rows:
            epochs += [{"graph": graph, "epoch": name} | measure.figures(part) for name, part in rows.groupby("epoch")]

    ranked = pd.DataFrame(ranking)
    ranked = ranked.sort_values([measure.headline, *ranked.columns.intersection(["mae"])], key=_best_first)
    ranked.insert(0, "rank", range(1, len(ranked) + 1))
    each_one = _ordered(pd.DataFrame(recordings), last=["error"])
    scores = each_one.pivot(index="recording", columns="graph", values=measure.headline)[ranked["graph"]]
    return Comparison(
        output,
        measure.headline,
        ranked.reset_index(drop=True),
        each_one,
        pd.DataFrame(epochs) if epochs else pd.DataFrame(columns=["graph", "epoch"]),
        significance(scores),
        _ordered(pd.concat([rows for rows in pairs if len(rows)] or pairs, ignore_index=True), ["graph", "recording"]),
        [f"{name}: {warning}" for name, outcome in outcomes.items() for warning in outcome.warnings],
    )


def _best_first(figure: pd.Series) -> pd.Series:
    return figure if figure.name == "mae" else -figure


def _ordered(table: pd.DataFrame, first: Sequence[str] = (), last: Sequence[str] = ()) -> pd.DataFrame:
    return table[[*first, *(name for name in table if name not in (*first, *last)), *last]]
