"""Blocks by name. Defining a block class registers it, unless its name starts with an underscore."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
import traceback
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from edrflow.schemas import InputError

if TYPE_CHECKING:
    from edrflow.blocks.base import Block

_blocks: dict[str, type[Block]] = {}


def is_built_in(block: type[Block]) -> bool:
    """Whether a block comes with edrflow."""
    return block.__module__.startswith("edrflow.blocks.")


def family(block: type[Block]) -> str:
    """The sub-package of a built-in block, or "plugins"."""
    return block.__module__.split(".")[2] if is_built_in(block) else "plugins"


def register(block: type[Block]) -> None:
    """Add a block. A user's block may be redefined, as in a notebook; a built-in one may not."""
    if not is_built_in(block):
        _import_built_ins()
    known = _blocks.get(block.block_name)
    if known and is_built_in(known) and known.__module__ != block.__module__:
        raise TypeError(f'"{block.block_name}" is a built-in block. Give the class {block.__name__} another name.')
    _blocks[block.block_name] = block


def available_blocks() -> dict[str, type[Block]]:
    """The built-in blocks, those of installed plugins, and those defined so far, by name."""
    _import_built_ins()
    _import_entry_points()
    return dict(sorted(_blocks.items()))


def load_plugin(path: str | Path) -> list[type[Block]]:
    """Run a Python file once, and give the blocks that it defines."""
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read this plugin: {error.strerror}.") from error
    name = f"edrflow_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if not (spec and spec.loader):
            raise InputError(f"{path}: a plugin is a Python file that ends in .py.")
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except Exception as error:
            del sys.modules[name]
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
            line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
            raise InputError(f"{path}:{line}: the plugin failed to load: {type(error).__name__}: {error}") from error
    return [block for block in _blocks.values() if block.__module__ == name]


@cache
def _import_built_ins() -> None:
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "edrflow.blocks."):
        importlib.import_module(module.name)


@cache
def _import_entry_points() -> None:
    for entry in entry_points(group="edrflow.blocks"):
        try:
            entry.load()
        except Exception as error:
            raise InputError(f'The plugin "{entry.name}" failed to load: {error}. Mend or uninstall it.') from error
