"""The raw files of ActiGraph, GENEActiv and Axivity devices, by actfast, which reads them whole."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from edrflow.io import limits
from edrflow.io.formats.frames import Columns
from edrflow.io.recording import Recording, library
from edrflow.io.tables.columns import Column
from edrflow.schemas import Array, InputError


def open_actigraphy(path: Path, fs: float | None = None, unit: str | None = None) -> Recording:
    with library("an ActiGraph, GENEActiv or Axivity file"):
        import actfast

        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                limits.check_whole(4 * sum(member.file_size for member in archive.infolist()))
        limits.check_whole(4 * path.stat().st_size)
        content: Any = actfast.read(path, lenient=True)
    tables = content["timeseries"]
    table = next((each for each in tables.values() if len(each.get("acceleration", ()))), None)
    if table is None:
        raise InputError("no raw acceleration can be read from it. Export it as CSV with its maker's software.")
    values, scale = table["acceleration"].reshape(-1, 3), _counts_per_g(content["metadata"])
    in_counts = bool(abs(values[:10000]).max() > 16 and (values[:10000] % 1 == 0).all())
    if in_counts and scale:  # actfast scales only by a record that older ActiGraph firmware does not write.
        values = values / scale
    stamps = table["datetime"]
    seconds = (stamps - stamps[0]) / 1e9
    if "low_frequency" in tables:
        seconds = _evened(seconds, len(tables["low_frequency"]["datetime"]))
    known = "g" if scale or not in_counts else None
    axes = [(Column(axis, known), column) for axis, column in zip("xyz", values.T, strict=True)]
    recording = Columns([(Column("time", "s"), seconds), *axes], fs, unit, path)
    recording.format = content["format"]
    if content["warnings"]:
        recording.warn("The file is cut short or damaged in places: what is readable was read.")
    return recording


def _counts_per_g(metadata: dict[str, dict[str, str]]) -> float:
    stated = next((each["Acceleration Scale"] for each in metadata.values() if "Acceleration Scale" in each), "")
    return float(stated.replace(",", ".")) if re.fullmatch(r"\d{1,6}([.,]\d*)?", stated) else 0.0


def _evened(seconds: Array, blocks: int) -> Array:
    """Only a block's first stamp is measured. The rest follow at the nominal rate, which is off by a few per cent."""
    size = -(-len(seconds) // max(blocks, 1))
    starts = seconds[::size]
    if len(starts) != blocks or blocks < 3:
        return seconds
    evened: Array = starts[:, None] + np.arange(size) * np.median(np.diff(starts)) / size
    return evened.reshape(-1)[: len(seconds)]
