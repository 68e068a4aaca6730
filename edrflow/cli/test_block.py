"""`edrflow test-block`."""

from pathlib import Path
from typing import Annotated

import typer


def test_block(
    file: Annotated[Path, typer.Argument(metavar="FILE.py", help="A Python file that defines blocks.")],
    examples: Annotated[int, typer.Option("--examples", metavar="N", min=1, help="Random cases for each block.")] = 50,
) -> None:
    """Put your own blocks through the block contract."""
    from edrflow.blocks import load_plugin
    from edrflow.schemas import InputError

    try:
        from edrflow.testing import ContractError, check_block
        from edrflow.testing.rules import RULES
    except ImportError as error:
        raise InputError(str(error)) from error

    blocks, failed = load_plugin(file), False
    if not blocks:
        raise InputError(f"{file} defines no block. A block subclasses a base shape, and has an In and an Out.")
    for block in blocks:
        try:
            check_block(block, examples=examples)
            print(f"{block.block_name} keeps the contract: {', '.join(RULES)}.")
        except (ContractError, InputError) as error:
            print(error)
            failed = True
    if failed:
        raise typer.Exit(1)
