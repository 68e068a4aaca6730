"""A simulated recording: lungs and heart put together, seen through electrodes or an accelerometer."""

from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from edrflow.schemas import Array, Events, InputError, Signal, Spec, Stream
from edrflow.schemas.errors import suggest
from edrflow.simulation.chance import drift, generator
from edrflow.simulation.heart import Heart
from edrflow.simulation.leads import LEADS
from edrflow.simulation.lungs import Lungs
from edrflow.simulation.presets import PRESETS
from edrflow.simulation.settings import Settings
from edrflow.simulation.wrist import Wrist

_PIECE_SAMPLES = 2**15
_CHEST_MV = np.array([-0.5, -0.9, -0.4])  # The direction in which the chest's movement shifts the baseline.


class Simulation:
    """An ECG, a wrist's acceleration, and the truth about them. Samples are only made when they are asked for."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._lungs = Lungs(settings)
        self._heart = Heart(settings, self._lungs)
        self._wrist = Wrist(settings, self._lungs, self._heart.times)
        self._specs = {
            "ecg": Spec(Signal, "ecg", settings.leads, settings.fs, "mV"),
            "wrist": Spec(Signal, "acceleration", ("x", "y", "z"), settings.fs, "g"),
        }

    @cached_property
    def ecg(self) -> Signal:
        """The whole ECG, in mV."""
        return Signal.concatenate(list(self._pieces("ecg")))

    @cached_property
    def acceleration(self) -> Signal:
        """The whole acceleration of the wrist, in g, with x along the forearm."""
        return Signal.concatenate(list(self._pieces("wrist")))

    @cached_property
    def truth(self) -> dict[str, Stream]:
        """`rate`, `volume`, `waveform`, `breaths`, `apneas` and `beats`. In a pause, rate and volume are 0."""
        heart, until = self._heart, self._lungs.duration_s
        beats = Events(Spec(Events, "beats"), heart.times, None, until)
        ectopic = Events(Spec(Events, "beats"), heart.times[heart.ectopic], None, until)
        return self._lungs.truth() | {"beats": beats, "ectopic_beats": ectopic}

    def chunks(self) -> Iterator[Signal]:
        """The signal of the `sensor` in consecutive pieces, for recordings too long to hold."""
        return self._pieces(self.settings.sensor)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the recording as WFDB (.hea), EDF or CSV, with the truth beside it as NAME.rate.csv and so on."""
        from edrflow.simulation.files import write_recording, write_truth

        write_recording(Path(path), self._specs[self.settings.sensor], self.settings.samples, self.chunks())
        write_truth(Path(path), self.truth)

    def _pieces(self, sensor: str) -> Iterator[Signal]:
        draw = self._leads if sensor == "ecg" else self._wrist.draw
        for number, first in enumerate(range(0, self.settings.samples, _PIECE_SAMPLES)):
            rows = range(first, min(first + _PIECE_SAMPLES, self.settings.samples))
            yield Signal(self._specs[sensor], draw(rows, number), first)

    def _leads(self, rows: range, number: int) -> Array:
        return np.asarray(self._heart.draw(rows) + self._electrodes(rows, number))

    def _electrodes(self, rows: range, number: int) -> Array:
        """All in the leads that does not come from the heart."""
        settings = self.settings
        times = np.arange(rows.start, rows.stop) / settings.fs
        chest = settings.baseline_mv * self._lungs.inflation(times)
        hum = settings.mains_mv * np.sin(2 * np.pi * settings.mains_hz * times) if settings.mains_mv else 0
        leads = []
        for name in settings.leads:
            noise = generator(settings.seed, f"noise {name}", number).standard_normal(len(rows))
            lead = chest * (LEADS[name] @ _CHEST_MV) + hum + settings.noise_mv * noise
            if settings.wander_mv:
                lead += settings.wander_mv * drift(generator(settings.seed, f"wander {name}"), times, 6)
            leads.append(lead)
        return np.transpose(leads)


def simulate(preset: str = "demo", **settings: Any) -> Simulation:
    """Simulate a preset, with any of its settings replaced: `simulate(duration_s=120, leads=3, rate_per_min=15)`."""
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f'there is no preset "{preset}". {suggest(preset, PRESETS, "presets")}')
    try:
        return Simulation(Settings(**PRESETS[preset] | settings))
    except ValidationError as error:
        raise InputError("\n".join(dict.fromkeys(map(_in_words, error.errors())))) from None


def _in_words(error: Any) -> str:
    name = error["loc"][0] if error["loc"] else "duration_s"
    if error["type"] == "extra_forbidden":
        return f'the simulator has no setting "{name}". {suggest(name, Settings.model_fields, "settings")}'
    if error["type"] in ("tuple_type", "missing", "too_long", "too_short"):
        return f'simulator setting "{name}" has the wrong form. {Settings.model_fields[name].description}'
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it must").rstrip(".")
    return f'simulator setting "{name}": {cause}{"" if cause.endswith("?") else "."}'
