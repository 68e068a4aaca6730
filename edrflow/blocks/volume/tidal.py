"""From modulation to millilitres."""

import numpy as np

from edrflow.blocks import Array, Elementwise, Field, In, Out, Signal

_SWINE = (45.65, -51.15)


class TidalVolume(Elementwise):
    """Tidal volume as a straight line in the percent modulation, floored at zero.

    The defaults were fitted on ventilated swine by Sohn et al. (2019). `edrflow.fit_volume` fits one's own.
    """

    ml_per_pct: float = Field(_SWINE[0], gt=0, le=1e5, description="The line's slope.")
    offset_ml: float = Field(_SWINE[1], ge=-1e5, le=1e5, description="Its value at no modulation.")

    modulation = In(Signal, quantity="modulation", channels=("modulation_pct",))
    volume = Out(quantity="volume", unit="ml", channels=("volume_ml", "modulation_pct"), note=lambda self: self.caveat)

    @property
    def caveat(self) -> str:
        if self.ml_per_pct == _SWINE[0]:
            return "Volumes use coefficients fitted on ventilated swine, and are not calibrated for people."
        return "Volumes use your own coefficients, which hold only for the subject, leads and posture they came from."

    def apply(self, modulation: Array) -> Array:
        percent = modulation[:, self.modulation.channels.index("modulation_pct")]
        return np.transpose([np.maximum(self.ml_per_pct * percent + self.offset_ml, 0), percent])


class MinuteVentilation(Elementwise):
    """Tidal volume times breathing rate, in litres per minute."""

    volume = In(Signal, quantity="volume", channels=("volume_ml",))
    rate = In(Signal, quantity="breathing_rate", channels=("rate_per_min",))
    ventilation = Out(quantity="ventilation", unit="l/min", channels=("ventilation_l_per_min",))

    def apply(self, volume: Array, rate: Array) -> Array:
        litres = volume[:, self.volume.channels.index("volume_ml")] / 1000
        return np.asarray(litres * rate[:, self.rate.channels.index("rate_per_min")])
