"""From a path, or data in memory, to its reader."""

import importlib
import os
from pathlib import Path
from typing import Any

from edrflow.io import limits
from edrflow.io.recording import Recording, blaming
from edrflow.schemas import InputError

READERS = {
    ".hea": "wfdb_record.WfdbRecord",
    ".edf": "edf.Edf",
    ".bdf": "edf.Edf",
}


def open_recording(source: Any, *, fs: float | None = None, unit: str | None = None) -> Recording:
    """Open a file, an array, a list or a data frame. `fs` and `unit` are for data that does not state them."""
    if fs is not None:
        limits.check_rate(fs)
    if not isinstance(source, str | os.PathLike):
        from edrflow.io.formats.arrays import Arrays

        with blaming("the data"):
            return Arrays(source, fs, unit)
    path = Path(source)
    if not path.is_file() and Path(f"{path}.hea").is_file():
        path = Path(f"{path}.hea")
    with blaming(str(path)):
        if not path.is_file():
            raise InputError("there is no such file.")
        module, name = READERS.get(path.suffix.lower(), "wfdb_annotations.WfdbAnnotations").split(".")
        recording: Recording = getattr(importlib.import_module(f"edrflow.io.formats.{module}"), name)(path, fs, unit)
        return recording
