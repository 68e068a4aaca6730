"""The engine that pushes data through a graph, and its checkpoints."""
