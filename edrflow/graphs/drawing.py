"""A graph as a Mermaid diagram."""

from edrflow.graphs.dag import Dag


def mermaid(dag: Dag) -> str:
    """Inputs and outputs are rounded; a node shows its name and its block."""
    ids = {name: f"n{number}" for number, name in enumerate([*dag.inputs, *dag.nodes])}
    lines = [f'{ids[name]}(["{name}"])' for name in dag.inputs]
    for name, node in dag.nodes.items():
        label = name if name == node.block.block_name else f"{name}: {node.block.block_name}"
        sources = " & ".join(dict.fromkeys(ids[wire.node] for wire in node.sources.values()))
        lines.append(f'{sources} --> {ids[name]}["{label}"]')
    lines += [f'{ids[wire.node]} --> o{at}(["{name}"])' for at, (name, wire) in enumerate(dag.outputs.items())]
    return "\n    ".join(["flowchart TD", *lines])
