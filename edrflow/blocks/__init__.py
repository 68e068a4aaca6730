"""All that a block is written with. The built-in blocks are in the sub-packages, one per family."""

from pydantic import Field

from edrflow.blocks import compiling  # noqa: F401 - before any loop is declared
from edrflow.blocks.base import Block, State
from edrflow.blocks.registry import available_blocks, load_plugin
from edrflow.blocks.shapes import AroundEvents, Elementwise, Marking, OverEvents, Recursive, Sliding, Tiled
from edrflow.blocks.span import Reach, Span
from edrflow.schemas import Array, Episodes, Events, In, Misfit, Out, Signal, Spec, Spectra, Stream

__all__ = [
    "AroundEvents",
    "Array",
    "Block",
    "Elementwise",
    "Episodes",
    "Events",
    "Field",
    "In",
    "Marking",
    "Misfit",
    "Out",
    "OverEvents",
    "Reach",
    "Recursive",
    "Signal",
    "Sliding",
    "Span",
    "Spec",
    "Spectra",
    "State",
    "Stream",
    "Tiled",
    "available_blocks",
    "load_plugin",
]
