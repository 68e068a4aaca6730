"""Loading a graph, and what can be done with one."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from edrflow.graphs.assembly import assemble
from edrflow.graphs.binding import bind
from edrflow.graphs.dag import Dag, merge
from edrflow.graphs.files import GraphSource, built_in_graphs
from edrflow.live.stream import LiveStream
from edrflow.playback import Channels, PerInput, Playback
from edrflow.result import Result
from edrflow.runtime import checkpoint
from edrflow.runtime.engine import joined
from edrflow.schemas import GraphError, InputError
from edrflow.schemas.graph_file import NAME


class Graph(Dag):
    """A checked graph, from `edrflow.load`."""

    def stream(
        self, *, fs: PerInput[float] = None, unit: PerInput[str] = None, channels: Channels = None
    ) -> LiveStream:
        """Start a live run. `channels` names a packet's columns; without it the first packet sets their number."""
        return LiveStream(self, fs, unit, channels)

    def restore(self, path: str | PathLike[str]) -> LiveStream:
        """Go on with a live run of this graph from a file that `LiveStream.save` wrote."""
        return LiveStream.restored(self, Path(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a graph file that needs no other, and states every parameter."""
        from edrflow.io.atomic import atomic_write

        with atomic_write(Path(path)) as file:
            file.write(self.to_yaml().encode())

    def to_yaml(self) -> str:
        """The text that `save` writes."""
        return yaml.dump(self.to_dict(), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=120)

    def _repr_html_(self) -> str:
        from edrflow.report.diagram import svg

        return svg(self)


class _Dumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> yaml.Node:
        # Text such as 1e3 would come back as a number unless it is quoted.
        if isinstance(data, str) and data[:1] in "+-.0123456789":
            return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')
        return super().represent_data(data)


def load(graph: GraphSource | Graph, *, set: Mapping[str, Any] | None = None, taps: Iterable[str] = ()) -> Graph:
    """Read and check a graph: `"breathing"`, `"breathing:fast"`, a file, or a file's content as a dictionary.

    A run.json or a checkpoint stands for the graph that made it.
    `set` overrides as in `{"node.param": value}`, and each of `taps` adds a node's stream to the outputs.
    """
    if isinstance(graph, str | PathLike):
        graph = checkpointed_graph(Path(graph)) or graph
    taps = [taps] if isinstance(taps, str) else list(taps)
    if isinstance(graph, Graph) and not (set or taps):
        return graph
    dag, faults = assemble(graph.to_dict() if isinstance(graph, Graph) else graph, set, taps)
    examples = bind(dag, {name: entry.example() for name, entry in dag.inputs.items()})
    if faults or examples.miswired:
        raise GraphError(*faults, *examples.miswired)
    return Graph(**vars(replace(dag.pruned(), name=graph.name if isinstance(graph, Graph) else dag.name)))


def checkpointed_graph(path: Path) -> dict[str, Any] | None:
    """The graph in a checkpoint, which stays as it was when a built-in graph changes."""
    with suppress(OSError, ValueError, LookupError, TypeError, zipfile.BadZipFile):
        if str(path) not in built_in_graphs() and path.is_file() and zipfile.is_zipfile(path):
            return dict(checkpoint.contents(path.read_bytes())[0]["graph"])
    return None


def combine(graphs: Mapping[str, GraphSource | Graph]) -> Graph:
    """One graph with the outputs `label/output` of several, in which the nodes they share are computed once."""
    if not isinstance(graphs, Mapping) or not all(re.fullmatch(NAME, str(label)) for label in graphs):
        example = '{"ours": "breathing", "theirs": "classic"}'
        raise InputError(f"combine takes graphs by label, as in {example}. A label has letters, digits, _ and -.")
    return Graph(**vars(merge({str(label): load(graph) for label, graph in graphs.items()})))


def run(
    graph: GraphSource | Graph,
    recording: Any,
    *,
    fs: PerInput[float] = None,
    unit: PerInput[str] = None,
    channels: Channels = None,
    set: Mapping[str, Any] | None = None,
    taps: Iterable[str] = (),
    chunk_s: float | None = None,
) -> Result:
    """Run a graph on a file, an array sampled at `fs`, a stream, or a dictionary of these by input.

    `channels` picks channels by name or position, as in `{"ecg": ["II", "V"]}`. The result is the same for
    every `chunk_s`. For `set` and `taps`, see `load`.
    """
    loaded = load(graph, set=set, taps=taps)
    with Playback(loaded, recording, fs=fs, unit=unit, channels=channels) as playback:
        streams = joined(list(playback.outputs(chunk_s)))
        return Result({name: streams[name] for name in loaded.outputs}, loaded, playback.describe())
