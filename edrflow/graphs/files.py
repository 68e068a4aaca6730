"""Finding a graph file, checking its form, and applying `extends` and variants."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from edrflow.graphs.document import Marked, Place, marked, parse
from edrflow.graphs.overrides import SECTIONS, extend, override
from edrflow.schemas.errors import Fault, GraphError, suggest
from edrflow.schemas.graph_file import VERSION, GraphFile, InputEntry
from edrflow.schemas.text import decode

GraphSource: TypeAlias = "str | PathLike[str] | Mapping[str, Any]"

LIBRARY = Path(__file__).parent / "library"
MAX_BYTES = 2**18
MAX_NESTING = 16
BROKEN = object()
"""Stands for an entry whose fault has been reported, so that whatever refers to it is not blamed too."""


def built_in_graphs() -> list[str]:
    """The names of the graphs that come with edrflow."""
    return sorted(path.stem for path in LIBRARY.glob("*.yaml"))


def read(source: GraphSource, place: Place, faults: list[Fault], within: tuple[Path, ...] = ()) -> tuple[Marked, Path]:
    """A graph's document, with what it extends merged in and its variants applied, and the file it is in."""
    if isinstance(source, Mapping):
        document, path, variants = marked({"edrflow": VERSION, **source}, place), Path(), list[str]()
    else:
        path, variants = _locate(str(source), place)
        if path.resolve() in within or len(within) > MAX_NESTING:
            chain = " -> ".join(file.name for file in (*within, path))
            cause = "includes itself" if path.resolve() in within else f"is nested over {MAX_NESTING} deep"
            raise GraphError(Fault(place, f"the graph {cause}: {chain}.", "Remove one of these references."))
        document = _parsed(path, faults)
    path = path.resolve()
    check_form(document, faults)
    if document.get("extends"):
        parent, _ = read(document["extends"], document.at("extends"), faults, (*within, path))
        document = extend(parent, document)
    for variant in variants:
        if not isinstance(document["variants"].get(variant), Marked):
            known = [name for name, overrides in document["variants"].items() if overrides is not None]
            cause = f'{path.stem} has no variant "{variant}".'
            raise GraphError(*faults, Fault(place, cause, suggest(variant, known, "variants")))
        override(document, document["variants"][variant], faults)
        check_form(document, faults)
    return document, path


def check_form(document: Marked, faults: list[Fault]) -> None:
    """Report what does not fit the file's model, and set it aside so that the rest can still be checked."""
    intact = {key: _without_broken(value) for key, value in document.items()}
    try:
        GraphFile.model_validate(intact)
    except ValidationError as error:
        problems = {problem["loc"][:3]: problem for problem in reversed(error.errors())}
        faults.extend(_form_fault(document, problem) for problem in reversed(problems.values()))
        for section, *inner in problems:
            if inner and isinstance(document.get(section), Marked):
                document[section][inner[0]] = BROKEN
            else:
                document.pop(section, None)
        document.put("edrflow", VERSION, document.place)
    for section in (*SECTIONS, "variants"):
        if not document.get(section):
            document.put(section, {}, document.at(section))


def _without_broken(section: Any) -> Any:
    return (
        {key: value for key, value in section.items() if value is not BROKEN} if isinstance(section, dict) else section
    )


def _form_fault(document: Marked, problem: Any) -> Fault:
    keys = problem["loc"][:3]
    place, name = document.at(*keys), ".".join(str(key) for key in keys if key != "[key]")
    model: type[BaseModel] = InputEntry if keys[0] == "inputs" and len(keys) > 1 else GraphFile
    if keys == ("edrflow",):
        if isinstance(problem["input"], int) and problem["input"] > VERSION:
            raise GraphError(
                Fault(place, f"the file is in format {problem['input']}, newer than this edrflow.", "Upgrade.")
            )
        return Fault(place, "the format's version is missing or unknown.", f'Start the file with "edrflow: {VERSION}".')
    if problem["type"] == "extra_forbidden":
        return Fault(place, f'unknown key "{keys[-1]}".', suggest(keys[-1], model.model_fields, "keys"))
    if keys[-1] == "[key]":
        return Fault(place, f'"{keys[1]}" cannot be a name.', "Use letters, digits, _ and -.")
    examples = {
        "inputs": "inputs: {ecg: {quantity: ecg}}",
        "nodes": "nodes: {clean: {block: bandpass, in: ecg, low_hz: 3, high_hz: 25}}",
        "outputs": "outputs: {rate: NODE}",
        "variants": "variants: {short: {NODE.window_s: 20}}",
    }
    cause = "is missing" if problem["type"] == "missing" else "has the wrong form"
    return Fault(
        place, f'"{name}" {cause}.', f"For example, {examples[keys[0]]}" if keys[0] in examples else "It is text."
    )


def _locate(reference: str, place: Place) -> tuple[Path, list[str]]:
    name, colon, variants = reference.rpartition(":")
    for candidate, chosen in [(reference, []), *([(name, variants.split("+"))] if colon else [])]:
        if candidate in built_in_graphs():
            return LIBRARY / f"{candidate}.yaml", chosen
        try:
            if (place.folder / candidate).is_file():
                return place.folder / candidate, chosen
        except (OSError, ValueError):
            continue
    way_out = suggest(name or reference, built_in_graphs(), "built-in graphs")
    raise GraphError(Fault(place, f'"{name or reference}" is neither a built-in graph nor a file.', way_out))


def _parsed(path: Path, faults: list[Fault]) -> Marked:
    name = path.name if path.parent == LIBRARY else str(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise GraphError(Fault(name, f"cannot read this graph: {error.strerror}.")) from error
    if len(data) > MAX_BYTES:
        raise GraphError(Fault(name, f"a graph file has at most {MAX_BYTES // 1024} KiB.", "Is this a recording?"))
    document = parse(decode(data), name, path.parent, faults)
    if not isinstance(document, Marked):
        way_out = "A graph file has the keys edrflow, inputs, nodes and outputs."
        raise GraphError(Fault(f"{name}:1", "this is not a graph.", way_out))
    # A run.json stands for the graph that made it.
    return document["graph"] if "versions" in document and isinstance(document.get("graph"), Marked) else document
