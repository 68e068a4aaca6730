"""The JSON Schema of graph files, with which an editor completes block names and parameters."""

from typing import Any

from edrflow.blocks import available_blocks
from edrflow.schemas.graph_file import GraphFile


def json_schema() -> dict[str, Any]:
    """The schema for the blocks that are known now."""
    schema = GraphFile.model_json_schema()
    node, blocks = schema["$defs"]["NodeEntry"], available_blocks()
    node["properties"]["block"] = {"description": "The block's name.", "enum": list(blocks)}
    node["allOf"] = []
    for name, block in blocks.items():
        parameters = block.model_json_schema()
        schema["$defs"] |= parameters.pop("$defs", {})
        parameters["properties"] |= dict.fromkeys(node["properties"], True)
        node["allOf"].append(
            {"if": {"properties": {"block": {"const": name}}, "required": ["block"]}, "then": parameters}
        )
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
