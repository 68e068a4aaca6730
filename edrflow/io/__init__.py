"""Recordings in, results out. A library is imported only by the reader or writer that needs it."""

from edrflow.io.atomic import atomic_write
from edrflow.io.finding import find_recordings, result_folders
from edrflow.io.opening import open_recording
from edrflow.io.recording import Recording
from edrflow.io.results import ResultWriter, read_results
from edrflow.io.sources import Source
from edrflow.io.writing import write_table

__all__ = [
    "Recording",
    "ResultWriter",
    "Source",
    "atomic_write",
    "find_recordings",
    "open_recording",
    "read_results",
    "result_folders",
    "write_table",
]
