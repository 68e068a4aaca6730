"""From a path, or data in memory, to its reader."""

import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edrflow.io import limits
from edrflow.io.formats.wfdb_annotations import BEAT_ANNOTATORS
from edrflow.io.recording import Recording, blaming
from edrflow.schemas import InputError

READERS = {
    ".hea": "wfdb_record.WfdbRecord",
    ".edf": "edf.Edf",
    ".bdf": "edf.Edf",
    ".csv": "text.TextTable",
    ".tsv": "text.TextTable",
    ".txt": "text.TextTable",
    ".parquet": "frames.Parquet",
    ".xlsx": "workbook.Workbook",
    ".npy": "variables.open_numpy",
    ".npz": "variables.open_numpy_archive",
    ".mat": "variables.open_matlab",
    ".acq": "biopac.Biopac",
    ".xdf": "xdf.Xdf",
    ".xdfz": "xdf.Xdf",
    ".gt3x": "actigraphy.Actigraphy",
    ".cwa": "actigraphy.Actigraphy",
}
"""By file ending, the module in `formats` and the reader in it."""
GENEACTIV = b"Device Identity"
"""How a GENEActiv file starts, since its ending, .bin, could be anything's."""
_ANNOTATIONS = "wfdb_annotations.WfdbAnnotations"


def open_recording(source: Any, *, fs: float | None = None, unit: str | None = None) -> Recording:
    """Open a file, an array, a list or a data frame. `fs` and `unit` are for data that does not state them."""
    if fs is not None:
        limits.check_rate(fs)
    if not isinstance(source, str | os.PathLike):
        with blaming("the data"):
            return _in_memory(source, fs, unit)
    path = record_header(Path(source).expanduser()) or Path(source).expanduser()
    with blaming(str(path)):
        if not path.is_file():
            raise InputError("it is a folder or a pipe, not a file." if path.exists() else "there is no such file.")
        if not path.stat().st_size:
            raise InputError("the file is empty.")
        module, name = _reader(path).split(".")
        recording: Recording = getattr(importlib.import_module(f"edrflow.io.formats.{module}"), name)(path, fs, unit)
        return recording


def record_header(path: Path) -> Path | None:
    """The header of the WFDB record that is named without an ending, or by its signal file."""
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path's, this does not raise on a name that is too long
        return header if os.path.isfile(header := Path(f"{path}.hea")) else None  # noqa: PTH113
    return header if path.suffix in (".dat", ".mat") and (header := path.with_suffix(".hea")).is_file() else None


def _in_memory(data: Any, fs: float | None, unit: str | None) -> Recording:
    from edrflow.io.formats.arrays import Arrays, as_columns, timed
    from edrflow.io.formats.frames import from_frame

    is_structured = isinstance(data, np.ndarray) and data.dtype.names
    has_names = isinstance(data, Mapping) or hasattr(data, "iloc") or is_structured
    if has_names:
        return from_frame(data, fs, unit)
    return timed(values := as_columns(data), fs, unit) or Arrays(values, fs, unit)


def _reader(path: Path) -> str:
    """By the ending, or if that is unknown, by how the file starts and ends."""
    ending = path.suffix.lower()
    if ending in READERS:
        return READERS[ending]
    with path.open("rb") as file:
        head = file.read(256)
        file.seek(max(path.stat().st_size - 2, 0))
        tail = file.read()
    if head.startswith((b"0       ", b"\xffBIOSEMI")) and head[252:].strip().isdigit():
        return READERS[".edf"]
    if head.startswith(b"PAR1"):
        return READERS[".parquet"]
    if head.startswith(GENEACTIV):
        return READERS[".cwa"]
    if path.name.lower().endswith(".xdf.gz"):
        return READERS[".xdf"]
    belongs_to_a_record = ending[1:] in BEAT_ANNOTATORS or path.with_suffix(".hea").is_file()
    is_text = not head.translate(None, bytes([9, 10, 13, *range(32, 256)]))
    if ending != ".gz" and not is_text and (ending in (".atr", ".qrs") or (belongs_to_a_record and tail == b"\0\0")):
        return _ANNOTATIONS
    return READERS[".csv"]
