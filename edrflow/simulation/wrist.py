"""A sleeping wrist, as its accelerometer feels it: gravity, the pulse's ringing, and the tilt of each breath."""

import numpy as np

from edrflow.schemas import Array
from edrflow.simulation.chance import generator
from edrflow.simulation.lungs import Lungs
from edrflow.simulation.settings import Settings

_RING_HZ, _RING_S = 8.0, 0.07  # The tissue's resonance, and the time in which it dies down.
_ARRIVALS = ((0.2, 1.0), (0.5, 0.35))  # Delay after the R peak and strength: the pulse, then its reflection.
_TURNING_S = 4.0
_SHAKE_G = 0.1


class Wrist:
    """Each posture has its own directions of gravity, of breathing's tilt, and of the pulse."""

    def __init__(self, settings: Settings, lungs: Lungs, beats: Array) -> None:
        self.settings, self.lungs, self.beats = settings, lungs, beats
        self.changes = np.sort(settings.posture_changes_s)
        random = [generator(settings.seed, "posture", number) for number in range(len(self.changes) + 1)]
        gravity, sideways, pulse = np.swapaxes([each.standard_normal((3, 3)) for each in random], 0, 1)
        self.gravity, self.tilt = _unit(gravity), _unit(np.cross(gravity, sideways))
        self.pulse = _unit(pulse * (0.4, 1, 1))  # Mostly across the forearm, which is x.

    def draw(self, rows: range, number: int) -> Array:
        """These samples of x, y and z, in g. `number` counts the pieces."""
        settings = self.settings
        times = np.arange(rows.start, rows.stop) / settings.fs
        posture = self.changes.searchsorted(times, side="right")
        turned = np.minimum((times - np.append(-np.inf, self.changes)[posture]) / _TURNING_S, 1)[:, None]
        eased = turned * turned * (3 - 2 * turned)
        resting = self.gravity[posture] * eased + self.gravity[posture - 1] * (1 - eased)
        tilt = np.radians(settings.tilt_deg) * self.lungs.inflation(times)[:, None] * self.tilt[posture]
        ringing = settings.pulse_mg / 1000 * self._ringing(times)[:, None] * self.pulse[posture]
        spread = settings.noise_mg / 1000 + _SHAKE_G * 4 * turned * (1 - turned)
        noise = spread * generator(settings.seed, "accelerometer", number).standard_normal((len(times), 3))
        values, step = _unit(resting + tilt) + ringing + noise, settings.resolution_mg / 1000
        return np.asarray(np.rint(values / step) * step if step else values)

    def _ringing(self, times: Array) -> Array:
        ringing = np.zeros(len(times))
        # A recorder's anti-aliasing filter removes what it cannot sample.
        for delay_s, strength in _ARRIVALS if self.settings.fs > 2 * _RING_HZ else ():
            arrivals = np.append(-60.0, self.beats + delay_s)
            since = times - arrivals[arrivals.searchsorted(times, side="right") - 1]
            ringing += strength * since / _RING_S * np.exp(1 - since / _RING_S) * np.sin(2 * np.pi * _RING_HZ * since)
        return ringing


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
