"""From a graph's document to its nodes and wires, collecting every fault on the way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import networkx as nx
from pydantic import ValidationError

from edrflow.blocks import Block, available_blocks
from edrflow.graphs.dag import Dag, Node, Wire
from edrflow.graphs.document import Marked, Place, marked
from edrflow.graphs.files import GraphSource, check_form, read
from edrflow.graphs.overrides import override
from edrflow.schemas.errors import Fault, GraphError, suggest
from edrflow.schemas.graph_file import InputEntry

MAX_NODES = 1000


def assemble(
    source: GraphSource, overrides: Mapping[str, Any] | None = None, taps: Iterable[str] = ()
) -> tuple[Dag, list[Fault]]:
    """As much of the graph as is sound, and what is wrong with the rest."""
    assembly = _Assembly()
    document, path = read(source, Place("graph"), assembly.faults)
    settings = Marked(Place("--set"))
    if not isinstance(overrides or {}, Mapping):
        raise GraphError(Fault("set", "it must be a dictionary.", 'For example, set={"beats.block": "vfcdm"}.'))
    for key, value in (overrides or {}).items():
        settings.put(key, value, Place(f"--set {key}"))
    changed = override(document, settings, assembly.faults)
    check_form(document, assembly.faults)

    inputs = {name: InputEntry(**entry) for name, entry in _entries(document["inputs"])}
    assembly.inputs = inputs
    assembly.add(document, "", (path,))
    outputs = {
        name: assembly.wire(reference, document.at("outputs", name), f'output "{name}"')
        for name, reference in _entries(document["outputs"], str)
    }
    if not any(document["outputs"].values()):
        assembly.fault(document.at("outputs"), "the graph has no outputs.", "Name one, as in outputs: {rate: NODE}.")
    for tap in taps:
        wire, name = assembly.wire(tap, Place(f"--tap {tap}"), "the tap"), tap.replace("/", "_").replace(".", "_")
        outputs[name if outputs.get(name, wire) == wire else f"{name}_tap"] = wire

    dag = Dag(
        "graph" if isinstance(source, Mapping) else Path(source).name.replace(path.suffix, "", 1),
        document.get("description") or "",
        assembly.inputs,
        assembly.connected(),
        {name: wire for name, wire in outputs.items() if wire},
        tuple(name for name, _ in _entries(document["variants"])),
    )
    for name, place in changed.items():
        used = (node == name or node.startswith(f"{name}/") for node in dag.pruned().nodes)
        if not assembly.faults and not any(used):
            cause = f'no output uses the node "{name}", so this would change nothing.'
            assembly.fault(place, cause, f"Leave it out, or connect it, as in NODE.in={name}.")
    return dag, assembly.faults


def _entries(section: Marked, kind: type = Marked) -> list[tuple[str, Any]]:
    return [(name, entry) for name, entry in section.items() if isinstance(entry, kind)]


@dataclass
class _Draft:
    block: Block
    references: dict[str, tuple[str, Place]]
    entry: Marked
    sound: bool


class _Assembly:
    """Flattens graphs used as nodes: the node `inner` of the node `outer` is called `outer/inner`."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.blocks = available_blocks()
        self.inputs: dict[str, InputEntry] = {}
        self.drafts: dict[str, _Draft] = {}
        self.aliases: dict[str, str] = {}
        """The ports of graphs used as nodes, and what they stand for."""
        self.names: set[str] = set()
        """All that was declared, broken or not."""

    def fault(self, place: str, cause: str, way_out: str = "") -> None:
        self.faults.append(Fault(place, cause, way_out))

    def add(self, document: Marked, prefix: str, within: tuple[Path, ...]) -> None:
        self.names |= {prefix + name for name, entry in document["inputs"].items() if entry is not None}
        for name, entry in document["nodes"].items():
            place = document.at("nodes", name)
            if entry is None:
                continue
            if prefix + name in self.names:
                self.fault(place, f'"{name}" names both a node and an input, or two nodes.', "Rename one of them.")
                continue
            self.names.add(prefix + name)
            if len(self.names) > MAX_NODES:
                raise GraphError(Fault(place, f"the graph has over {MAX_NODES} nodes.", "Split it."))
            if not isinstance(entry, Marked):
                continue
            entry.place = place
            if bool(entry.get("block")) == bool(entry.get("graph")):
                self.fault(
                    place, f'node "{name}" needs either "block" or "graph".', "`edrflow blocks` lists the blocks."
                )
            elif entry.get("block"):
                self.add_block(prefix + name, entry, prefix)
            else:
                self.add_graph(prefix + name, entry, prefix, within)

    def add_block(self, name: str, entry: Marked, prefix: str) -> None:
        block = self.blocks.get(entry["block"])
        if block is None:
            way_out = suggest(entry["block"], self.blocks, "blocks") + " A block of your own needs --plugin."
            self.fault(entry.at("block"), f'node "{name}": there is no block "{entry["block"]}".', way_out)
            return
        given, sound = _settings(entry), True
        try:
            made = block(**given)
        except ValidationError as error:
            self.faults.extend(_parameter_fault(name, block, entry, problem) for problem in error.errors())
            # Stand-in values let the wiring around this node be checked in the same pass.
            wrong = {problem["loc"][0] for problem in error.errors() if problem["loc"]}
            made, sound = block.model_construct(**{key: given[key] for key in given.keys() - wrong}), False
        ports = {port: not spec.optional for port, spec in block.ins.items()}
        self.drafts[name] = _Draft(made, self.references(name, entry, ports, prefix), entry, sound)

    def add_graph(self, name: str, entry: Marked, prefix: str, within: tuple[Path, ...]) -> None:
        try:
            document, path = read(entry["graph"], entry.at("graph"), self.faults, within)
        except GraphError as error:
            self.faults.extend(error.faults)
            return
        override(document, _settings(entry), self.faults)
        check_form(document, self.faults)
        inputs = {port: InputEntry(**declared) for port, declared in _entries(document["inputs"])}
        for port, (reference, place) in self.references(name, entry, dict.fromkeys(inputs, True), prefix).items():
            self.aliases[f"{name}/{port}"] = reference
            self.adopt(name, inputs[port], reference, place)
        for port, reference in _entries(document["outputs"], str):
            self.aliases.setdefault(name, f"{name}/{reference}")
            self.aliases[f"{name}.{port}"] = f"{name}/{reference}"
        self.add(document, f"{name}/", (*within, path))

    def adopt(self, name: str, wanted: InputEntry, reference: str, place: Place) -> None:
        """An input that feeds an inner graph's input takes on its unit."""
        if given := self.inputs.get(self.followed(reference)):
            if given.quantity != wanted.quantity:
                cause = f'node "{name}" takes {wanted.example()}, but "{reference}" gives {given.example()}.'
                self.fault(place, cause, f"Connect an input whose quantity is {wanted.quantity}.")
            self.inputs[self.followed(reference)] = given.model_copy(update={"unit": given.unit or wanted.unit})

    def references(self, name: str, entry: Marked, ports: dict[str, bool], prefix: str) -> dict[str, tuple[str, Place]]:
        """What feeds each port. `ports` tells which of them must be fed."""
        given = entry.get("in") or {}
        given = given if isinstance(given, Marked) else marked({"": given} if given else {}, entry.at("in"))
        references, misspelt = {}, False
        for key, sources in given.items():
            port, place = key or next(iter(ports), ""), given.at(key)
            if port not in ports:
                self.fault(place, f'node "{name}" has no input "{port}".', suggest(port, ports, "inputs"))
                misspelt = True
                continue
            first, *others = [prefix + source for source in ([sources] if isinstance(sources, str) else sources)]
            for number, other in enumerate(others, 1):
                joined = {"first": (first, place), "second": (other, place)}
                first = f"{name}/{port}_join{number}"
                self.drafts[first] = _Draft(self.blocks["join"](), joined, Marked(place), True)
            references[port] = first, place
        for port in (port for port, needed in ports.items() if needed and port not in references and not misspelt):
            example = ", ".join(f"{port}: SOURCE" for port, needed in ports.items() if needed)
            self.fault(entry.at("in"), f'node "{name}" has nothing on its input "{port}".', f"Write in: {{{example}}}.")
        return references

    def followed(self, reference: str) -> str:
        for _ in range(len(self.aliases)):
            if reference not in self.aliases:
                break
            reference = self.aliases[reference]
        return reference

    def wire(self, reference: str, place: Place, user: str) -> Wire | None:
        name, _, port = self.followed(reference).partition(".")
        if name in self.inputs and not port:
            return Wire(name)
        if name in self.drafts:
            ports = list(self.drafts[name].block.outs)
        else:
            ports = [alias.partition(".")[2] for alias in self.aliases if alias.startswith(f"{name}.")]
        if name in self.drafts and (not port or port in ports):
            return Wire(name, port or ports[0])
        if name not in self.names:
            known = sorted(known for known in self.names if known.count("/") == name.count("/"))
            self.fault(place, f'{user} reads "{name}", which does not exist.', suggest(name, known, "inputs and nodes"))
        elif port and (ports or name in self.inputs):
            self.fault(place, f'"{name}" has no output "{port}".', suggest(port, ports, "outputs"))
        elif name in self.aliases:
            self.fault(place, f'"{name}" is fed by itself.', "Connect it to an input or another node.")
        return None

    def connected(self) -> dict[str, Node]:
        """The nodes in an order that data can flow in. Those in a cycle are left out."""
        nodes, network = {}, nx.DiGraph()
        for name, draft in self.drafts.items():
            wires = {port: self.wire(*source, f'node "{name}"') for port, source in draft.references.items()}
            sources = {port: wire for port in draft.block.ins if (wire := wires.get(port))}
            places = {**draft.entry.places, **{port: place for port, (_, place) in draft.references.items()}}
            places[""] = draft.entry.place
            sound = draft.sound and all(wires.values())
            nodes[name] = Node(draft.block, sources, dict(places), draft.entry.get("hint") or "", sound)
            network.add_node(name)
            network.add_edges_from((wire.node, name) for wire in sources.values() if wire.port)
        order = {name: at for at, name in enumerate(nodes)}
        for knot in list(nx.strongly_connected_components(network)):
            for cycle in islice(nx.simple_cycles(network.subgraph(knot)), 1):
                start = cycle.index(min(cycle, key=order.__getitem__))
                path = [*cycle[start:], *cycle[: start + 1]]
                cause = f"the nodes form a cycle: {' -> '.join(path)}."
                self.fault(nodes[path[0]].place(), cause, "Feed one of them from an input or an earlier node.")
                network.remove_nodes_from(knot)
        return {name: nodes[name] for name in nx.lexicographical_topological_sort(network, key=order.get)}


def _settings(entry: Marked) -> Marked:
    settings = Marked(entry.place)
    for key, value in entry.items():
        if key not in ("block", "graph", "in", "hint"):
            settings.put(key, value, entry.at(key))
    return settings


def _parameter_fault(name: str, block: type[Block], entry: Marked, problem: Any) -> Fault:
    key = problem["loc"][0] if problem["loc"] else ""
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if problem["type"] == "extra_forbidden":
        way_out = f"It is an input: write in: {{{key}: SOURCE}}." if key in block.ins else ""
        if str(key).isdecimal():
            way_out = "Write numbers with a decimal point, and lists in [brackets]."
        elif {":", "="} & set(str(key)):
            way_out = "Write a colon and a space between a parameter and its value."
        cause = f'node "{name}": {block.block_name} has no parameter "{key}".'
        return Fault(entry.at(key), cause, way_out or suggest(key, [*block.model_fields], "parameters"))
    way_out = f"`edrflow blocks {block.block_name}` shows its parameters."
    if key not in block.model_fields:
        return Fault(entry.place, f'node "{name}": {reason}.', way_out)
    way_out = (
        f"{key}: {block.model_fields[key].description} {way_out}" if block.model_fields[key].description else way_out
    )
    if problem["type"] == "missing":
        return Fault(entry.place, f'node "{name}": {block.block_name} needs the parameter "{key}".', way_out)
    return Fault(entry.at(key), f'node "{name}": {key} is {entry.get(key)!r:.60}, but {reason}.', way_out)
