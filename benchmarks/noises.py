"""Adding real noise to an ECG, at a signal-to-noise ratio as the MIT-BIH Noise Stress Test defines it."""

import numpy as np

from edrflow.blocks import Array


def pieces(samples: Array, length: int) -> Array:
    """Consecutive whole pieces, one a row."""
    return samples[: len(samples) // length * length].reshape(-1, length)


def noise_level(ecg: Array, fs: float, snr_db: float, piece_s: int = 1) -> float:
    """The RMS of noise at this ratio. Signal power is an eighth of the squared QRS height, a piece's median range."""
    height = np.nanmedian(np.ptp(pieces(ecg, piece_s * round(fs)), axis=1))
    return float(height / np.sqrt(8) * 10 ** (-snr_db / 20))


def with_noise(ecg: Array, fs: float, noise: Array, snr_db: float) -> Array:
    """One lead, plus noise at the same sampling rate, played back and forth. Its power is the variance in a second."""
    power = pieces(noise, round(fs)).var(axis=1).mean()
    back_and_forth = np.resize(np.concatenate([noise, noise[::-1]]), len(ecg))
    return np.asarray(ecg + back_and_forth * noise_level(ecg, fs, snr_db) / np.sqrt(power))
