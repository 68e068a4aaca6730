"""Between NumPy and Arrow by their buffers, since pyarrow's own conversions import pandas, which is slow to load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from edrflow.schemas import Array


def _present(mask: Array) -> Any:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def from_numbers(values: Array) -> Any:
    """NaN becomes null."""
    values = np.ascontiguousarray(values, np.float64 if values.dtype.kind == "f" else np.int64)
    buffers = [_present(~np.isnan(values)), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def from_texts(texts: Sequence[str | None]) -> Any:
    encoded = [(text or "").encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    present = _present(np.array([text is not None for text in texts], dtype=bool))
    return pa.Array.from_buffers(
        pa.string(), len(texts), [present, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    )


def to_floats(column: Any) -> Array:
    """A column of float64, with NaN for null."""
    parts = [np.empty(0)]
    for chunk in getattr(column, "chunks", [column]):
        if len(chunk):
            present, data = chunk.buffers()
            rows = slice(chunk.offset, chunk.offset + len(chunk))
            values = np.frombuffer(data, np.float64, rows.stop)[rows]
            if chunk.null_count:
                values = np.where(
                    np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")[rows], values, np.nan
                )
            parts.append(values)
    return np.concatenate(parts)
