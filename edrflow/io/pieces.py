"""Samples arrive in pieces of whichever size suits the file, and leave in the sizes asked for."""

from collections.abc import Iterable, Iterator

import numpy as np

from edrflow.io.limits import PIECE_VALUES
from edrflow.schemas import Array


def rows_per_piece(width: int) -> int:
    return max(PIECE_VALUES // max(width, 1), 1)


def missing(rows: int, width: int) -> Iterator[Array]:
    """A gap, in pieces so that a long one takes no memory."""
    step = rows_per_piece(width)
    for first in range(0, rows, step):
        yield np.full((min(step, rows - first), width), np.nan)


def regroup(pieces: Iterable[Array], sizes: Iterator[int]) -> Iterator[Array]:
    """The same rows in groups of the given sizes. The last group may be short."""
    held: list[Array] = []
    needed = next(sizes)
    for piece in pieces:
        while len(piece) >= needed:
            yield np.concatenate([*held, piece[:needed]]) if held else piece[:needed]
            held, piece, needed = [], piece[needed:], next(sizes)
        if len(piece):
            held.append(piece)
            needed -= len(piece)
    if held:
        yield np.concatenate(held)
