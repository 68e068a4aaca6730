"""How each kind of output is scored: where its reference is, how the two are paired, and what comes of the pairs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edrflow.api import run
from edrflow.evaluation import events, rates
from edrflow.evaluation.references import Recorded, Reference, checked, columns, read_file
from edrflow.schemas import Array, Episodes, Events, InputError, Signal, Spec, Stream

_BEAT_SYMBOLS = [*"NLRBAaJSVrFejnE/fQ?"]
_SHORTEST_PAUSE_S = 10.0


@dataclass(frozen=True)
class Rules:
    """The choices that a user has in scoring."""

    window_s: float = 32.0
    label: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.window_s < math.inf:
            raise InputError(f"A window lasts at least 1 s, not {self.window_s:g}.")


class Found(NamedTuple):
    """What a graph gave on one recording."""

    stream: Stream
    latency_s: float = 0.0
    unusable: Stream | None = None


@dataclass(frozen=True)
class Measure:
    """One way of scoring."""

    name: str
    spec: Spec
    """What it scores. A graph that fails is scored as an empty stream of this."""
    endings: tuple[str, ...]
    """The references that may lie beside a recording, the best first."""
    signal: str | None
    """The quantity of a channel that can be the reference."""
    prepare: Callable[[Reference, Rules], Any]
    pair: Callable[[Found, Any, Rules], pd.DataFrame]
    figures: Callable[[pd.DataFrame], dict[str, float]]
    headline: str
    """The figure that ranks. Higher is better."""


def _derived(graph: str, signal: Recorded | Stream) -> Any:
    """What a built-in graph finds in a reference signal."""
    if isinstance(signal, Recorded):
        return run(graph, signal.path, fs=signal.fs, channels=[signal.name])
    return run(graph, signal)


def _is_wave(reference: Reference) -> bool:
    return isinstance(reference, Recorded) or (
        isinstance(reference, Signal) and reference.spec.quantity in ("respiration", "ecg")
    )


def _breaths(reference: Reference, rules: Rules) -> Array:
    if _is_wave(reference):
        return np.asarray(_derived("respiration", reference)["breaths"].times)
    table = columns(reference, ["time_s"])
    if "symbol" in table and "note" in table and len(table):
        # One annotation file can hold each breath several times: once for each annotator, or for each phase.
        kinds = table["symbol"].astype(str) + table["note"].astype(str)
        table = table[kinds == kinds.mode()[0]]
    if "rate_per_min" in table:
        raise InputError("it is a table of rates, but the times of breaths are needed.")
    return np.unique(table["time_s"])


def _rate_windows(reference: Reference, rules: Rules) -> pd.DataFrame:
    if _is_wave(reference):
        result = _derived("respiration", reference)
        windows, wave = rates.windows(result["breaths"].to_pandas(), rules.window_s), result["waveform"]
        gaps = wave.times[np.isnan(wave.values[:, 0])]  # A gap may hide a breath.
        windows = windows[gaps.searchsorted(windows["start_s"]) == gaps.searchsorted(windows["end_s"])]
    else:
        table = columns(reference, ["start_s", "end_s", "rate_per_min"], ["time_s"])
        breaths_only = "rate_per_min" not in table
        windows = rates.windows(
            pd.DataFrame({"time_s": _breaths(table, rules)}) if breaths_only else table, rules.window_s
        )
    if windows.empty:
        raise InputError(f"it gives no rate in any window of {rules.window_s:g} s.")
    return windows


def _beats(reference: Reference, rules: Rules) -> tuple[Array, Array]:
    """The beats, and the starts and ends of stretches of flutter, where nobody can mark any."""
    if _is_wave(reference):
        return _derived("beats", reference)["beats"].times, np.empty(0)
    table = columns(reference, ["time_s"])
    if "symbol" not in table:
        return np.unique(table["time_s"]), np.empty(0)
    times, symbols = table["time_s"], table["symbol"]
    return np.unique(times[symbols.isin(_BEAT_SYMBOLS)]), times[symbols.isin(["[", "]"])].to_numpy()


def _pair_beats(found: Found, reference: tuple[Array, Array], rules: Rules) -> pd.DataFrame:
    (beats, flutter), times = reference, found.stream.times
    return events.pair_events(times[flutter.searchsorted(times) % 2 == 0], beats, events.BEAT_TOLERANCE_S)


def _pair_breaths(found: Found, breaths: Array, rules: Rules) -> pd.DataFrame:
    """Sensors mark different phases of a breath, so a match may be half a usual breath away."""
    tolerance_s = np.median(np.diff(breaths)) / 2 if len(breaths) > 1 else 2.0
    return events.pair_events(found.stream.times, breaths, float(tolerance_s))


def _episodes(reference: Reference, rules: Rules) -> pd.DataFrame:
    table = columns(reference, ["start_s", "end_s"], ["time_s"])
    if "end_s" in table:
        return _labelled(table, rules).fillna({"end_s": np.inf})
    if "apnea" in table or _is_by_minute(table):
        raise InputError("it labels minutes, not episodes. Score those with --output apnea_minutes.")
    breaths = _breaths(table, rules)
    pauses = np.diff(breaths) >= _SHORTEST_PAUSE_S
    return pd.DataFrame({"start_s": breaths[:-1][pauses], "end_s": breaths[1:][pauses]})


def _labelled(episodes: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    if rules.label is None or "label" not in episodes:
        return episodes
    return episodes[[str(label).strip().lower() == rules.label.lower() for label in episodes["label"]] or slice(0)]


def _pair_episodes(found: Found, reference: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    stream = found.stream
    episodes = _labelled(stream.to_pandas(), rules).sort_values("start_s")
    announced = pd.Series(stream.times).groupby(stream["start_s"]).min()
    episodes["alert_s"] = episodes["start_s"].map(announced) + found.latency_s
    unusable = episodes[:0] if found.unusable is None else found.unusable.to_pandas()
    return events.pair_episodes(episodes, reference, unusable, stream.until)


def _is_by_minute(table: pd.DataFrame) -> bool:
    return "symbol" in table and table["symbol"].isin(["A", "N"]).all() and (table["time_s"].round(3) % 60 == 0).all()


def _minutes(reference: Reference, rules: Rules) -> pd.DataFrame:
    if isinstance(reference, pd.DataFrame) and _is_by_minute(reference):
        return reference.assign(apnea=(reference["symbol"] == "A").astype(float))
    table = columns(reference, ["start_s", "apnea"], ["time_s", "apnea"])
    if not table["apnea"].dropna().isin([0, 1]).all():
        raise InputError('the column "apnea" must hold 0 or 1.')
    return table if "time_s" in table else table.assign(time_s=table["start_s"])


MEASURES = (
    Measure(
        "rate",
        Spec(Signal, "breathing_rate", ("rate_per_min",), 1.0),
        (".rate.csv", ".breaths.csv", ".breath"),
        "respiration",
        _rate_windows,
        lambda found, windows, rules: rates.pair(found.stream.to_pandas(), windows),
        rates.figures,
        "within_2",
    ),
    Measure(
        "apneas",
        Spec(Episodes, "apneas", Episodes.CHANNELS, labels={"label": ("apnea",)}),
        (".apneas.csv",),
        None,
        _episodes,
        _pair_episodes,
        events.episode_figures,
        "f1",
    ),
    Measure(
        "apnea_minutes",
        Spec(Signal, "apnea_minutes", ("apnea",), 1 / 60),
        (".minutes.csv", ".apn"),
        None,
        _minutes,
        lambda found, minutes, rules: events.pair_minutes(found.stream.to_pandas(), minutes),
        events.minute_figures,
        "accuracy",
    ),
    Measure(
        "beats",
        Spec(Events, "beats"),
        (".beats.csv", ".atr"),
        None,
        _beats,
        _pair_beats,
        events.event_figures,
        "f1",
    ),
    Measure(
        "breaths",
        Spec(Events, "breaths"),
        (".breaths.csv", ".breath"),
        "respiration",
        _breaths,
        _pair_breaths,
        events.event_figures,
        "f1",
    ),
)


def measure_of(spec: Spec, output: str = "") -> Measure | None:
    """The measure for a stream. Where two fit, as for beats and pulses, the output's name decides."""
    fitting = [each for each in MEASURES if (each.spec.kind, each.spec.quantity) == (spec.kind, spec.quantity)]
    return next((each for each in fitting if each.name == output), fitting[0] if fitting else None)


def score(found: Stream, reference: Any, *, window_s: float = 32.0, label: str | None = None) -> dict[str, float]:
    """The figures of one stream against a file, a table, another stream, or a list of event times."""
    if (measure := measure_of(found.spec)) is None:
        raise InputError(f"There is no measure for {found.spec}.")
    rules = Rules(window_s, label)
    try:
        if isinstance(reference, str | PathLike):
            reference = read_file(Path(reference))
        elif not isinstance(reference, Stream):
            is_table = isinstance(reference, pd.DataFrame | dict)
            reference = checked(pd.DataFrame(reference if is_table else {"time_s": np.ravel(reference)}))
        prepared = measure.prepare(reference, rules)
    except InputError as error:
        raise InputError(f"the reference: {error}") from error
    rows = measure.pair(Found(found), prepared, rules)
    return {name: float(value) for name, value in measure.figures(rows.assign(recording="")).items()}
