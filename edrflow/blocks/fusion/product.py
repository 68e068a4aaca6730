"""Spectra fused by multiplication."""

import numpy as np

from edrflow.blocks import Array, Elementwise, In, Out, Spectra


class MultiplySpectra(Elementwise):
    """The product of the channels' spectra, which keeps only what they share.

    Each is first scaled to a highest point of 1. A channel that is missing or empty is left out.
    """

    spectra = In(Spectra, quantity="respiration")
    fused = Out(channels=("fused",), unit=None)

    def apply(self, spectra: Array) -> Array:
        highest = abs(spectra).max(axis=-1, keepdims=True)
        product = np.where(highest > 0, abs(spectra) / highest, 1.0).prod(axis=1)
        return np.where((highest > 0).any(axis=1), product, np.nan)
