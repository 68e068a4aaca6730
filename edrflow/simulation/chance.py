"""Randomness. Each use has a generator of its own, so that changing one setting leaves the rest as it was."""

import numpy as np

from edrflow.schemas import Array


def generator(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """The generator for one purpose, or for one numbered part of it."""
    return np.random.default_rng([seed, number, *purpose.encode()])


def drift(random: np.random.Generator, times: Array, scale_s: float) -> Array:
    """A smooth random course with a deviation of about 1, which forgets itself within `scale_s`."""
    knot, part = np.divmod(times / scale_s, 1)
    at = knot.astype(int)
    knots = random.standard_normal(at.max(initial=0) + 2).clip(-2.5, 2.5)
    eased = part * part * (3 - 2 * part)
    return np.asarray((knots[at] + (knots[at + 1] - knots[at]) * eased) / 0.86)
