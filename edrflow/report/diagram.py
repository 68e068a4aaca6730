"""A graph as a picture, in layers from its inputs down to its outputs."""

from html import escape
from itertools import pairwise
from statistics import fmean
from typing import Any

import networkx as nx

from edrflow.graphs.dag import Dag

_ROW_PX, _BOX_PX, _LETTER_PX, _SPACE_PX = 62, 36, 7.4, 16


def svg(dag: Dag) -> str:
    """An SVG element that stands alone."""
    network = dag.to_networkx()
    network.add_edges_from((wire.node, ("output", name)) for name, wire in dag.outputs.items())
    texts: dict[Any, tuple[str, ...]] = {name: (name,) for name in dag.inputs}
    texts |= {name: (name, node.block.block_name) for name, node in dag.nodes.items()}
    texts |= {("output", name): (name,) for name in dag.outputs}
    widths = {node: 18 + _LETTER_PX * max(map(len, lines)) for node, lines in texts.items()}
    layers, routes = _layered(network)
    places = _places(layers, routes, widths)
    width = max(x + widths.get(node, 0) / 2 for node, (x, _) in places.items()) + 4
    height = len(layers) * _ROW_PX - (_ROW_PX - _BOX_PX) + 4
    parts = [_edge([places[stop] for stop in route]) for route in routes]
    parts += [_box(places[node], widths[node], lines) for node, lines in texts.items()]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}" role="img" '
        f'viewBox="0 0 {width:.0f} {height}" font-family="system-ui, sans-serif" font-size="12" text-anchor="middle" '
        f'fill="#1f2933">{"".join(parts)}</svg>'
    )


def _layered(network: nx.DiGraph) -> tuple[list[list[Any]], list[list[Any]]]:
    """Nodes by depth, and each edge's route. An edge gets a stop in every layer it crosses, to pass between boxes."""
    layers = [list(layer) for layer in nx.topological_generations(network)]
    depth = {node: at for at, layer in enumerate(layers) for node in layer}
    routes = []
    for source, target in network.edges:
        stops = [(source, at, "stop") for at in range(depth[source] + 1, depth[target])]
        for stop in stops:
            if stop not in layers[stop[1]]:
                layers[stop[1]].append(stop)
        routes.append([source, *stops, target])
    return layers, routes


def _places(
    layers: list[list[Any]], routes: list[list[Any]], widths: dict[Any, float]
) -> dict[Any, tuple[float, float]]:
    """Sweep down and up, moving each node towards its neighbours."""
    links = nx.DiGraph(pair for route in routes for pair in pairwise(route))
    links.add_nodes_from(node for layer in layers for node in layer)
    x: dict[Any, float] = {}
    for sweep in range(5):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            neighbours = links.successors if sweep % 2 else links.predecessors
            wished = {node: fmean([x[other] for other in neighbours(node)] or [x.get(node, 0)]) for node in layer}
            layer.sort(key=wished.__getitem__)
            edge = -float("inf")
            for node in layer:
                x[node] = max(wished[node], edge + widths.get(node, 0) / 2)
                edge = x[node] + widths.get(node, 0) / 2 + _SPACE_PX
            crowding = fmean(x[node] - wished[node] for node in layer)
            x |= {node: x[node] - crowding for node in layer}
    left = min(x[node] - widths.get(node, 0) / 2 for node in x) - 4
    return {node: (x[node] - left, 2 + _BOX_PX / 2 + at * _ROW_PX) for at, layer in enumerate(layers) for node in layer}


def _edge(stops: list[tuple[float, float]]) -> str:
    path = f"M{stops[0][0]:.0f} {stops[0][1]:.0f}"
    for (x0, y0), (x1, y1) in pairwise(stops):
        middle = (y0 + y1) / 2
        path += f"V{y0 + _BOX_PX / 2:.0f}C{x0:.0f} {middle:.0f} {x1:.0f} {middle:.0f} {x1:.0f} {y1 - _BOX_PX / 2:.0f}"
    return f'<path d="{path}" fill="none" stroke="#9aa5b1" stroke-width="1.3"/>'


def _box(place: tuple[float, float], width: float, lines: tuple[str, ...]) -> str:
    (x, y), is_node = place, len(lines) > 1
    look = 'rx="6" fill="#fff" stroke="#9aa5b1"' if is_node else 'rx="18" fill="#dceef7" stroke="#0b6e99"'
    box = f'<rect x="{x - width / 2:.0f}" y="{y - _BOX_PX / 2:.0f}" width="{width:.0f}" height="{_BOX_PX}" {look}/>'
    name = f'<text x="{x:.0f}" y="{y + (-2 if is_node else 4):.0f}" font-weight="600">{escape(lines[0])}</text>'
    block = f'<text x="{x:.0f}" y="{y + 12:.0f}" fill="#616e7c">{escape(lines[-1])}</text>' if is_node else ""
    return box + name + block
