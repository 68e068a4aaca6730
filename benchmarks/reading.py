"""Peak memory and CPU time for a recording and for one ten times as long, in the main formats, for docs/formats.md.

    python benchmarks/reading.py [HOURS]

The recordings are one simulated lead at 250 Hz, written to a temporary folder (about 400 MB at a time).
Each figure comes from a fresh process. Linux only, since the peak is read from /proc.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pages

from edrflow.io.writing import write_table
from edrflow.simulation import simulate

RATE_HZ = 250
READ = """
from edrflow.io.opening import open_recording
for _ in open_recording(path, fs=250).source("ecg").chunks(60): pass
"""
RUN = """
from edrflow.cli import main
sys.argv = ['edrflow', 'run', 'breathing', path, '--fs', '250', '--out', path + '.out']
main()
"""
MEASURED = """
import atexit, re, sys, time
path = sys.argv[1]
atexit.register(lambda: print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1], time.process_time()))
"""


def wfdb(folder: Path, microvolts: np.ndarray) -> Path:
    microvolts.tofile(folder / "night.dat")
    (folder / "night.hea").write_text(f"night 1 {RATE_HZ} {len(microvolts)}\nnight.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    return folder / "night.hea"


def edf(folder: Path, microvolts: np.ndarray) -> Path:
    edfio.Edf([edfio.EdfSignal(microvolts.astype(float), RATE_HZ, label="ECG")]).write(folder / "night.edf")
    return folder / "night.edf"


def table(path: Path, microvolts: np.ndarray) -> Path:
    write_table(path, {"time_s": np.arange(len(microvolts)) / RATE_HZ, "ECG (uV)": microvolts})
    return path


def numpy(folder: Path, microvolts: np.ndarray) -> Path:
    np.save(folder / "night.npy", microvolts)
    return folder / "night.npy"


WRITERS = {
    "WFDB": wfdb,
    "EDF": edf,
    "CSV": lambda folder, microvolts: table(folder / "night.csv", microvolts),
    "Parquet": lambda folder, microvolts: table(folder / "night.parquet", microvolts),
    "NumPy": numpy,
}


def measure(code: str, path: Path) -> tuple[float, float]:
    """Peak megabytes and CPU seconds."""
    done = subprocess.run([sys.executable, "-c", MEASURED + code, path], check=True, capture_output=True, text=True)
    kilobytes, seconds = done.stdout.split()[-2:]
    return int(kilobytes) / 1024, float(seconds)


def main(hours: float = 2.4) -> None:
    ecg = simulate(duration_s=600, fs=RATE_HZ, rate_per_min=15).ecg.values[:, 0]
    microvolts = (1000 * ecg).round().astype("<i2")
    with tempfile.TemporaryDirectory() as folder:
        measure(RUN, wfdb(Path(folder), microvolts))  # Compiles, which would count as memory.
    lengths = f"{hours:g} h, {10 * hours:g} h"
    header = ["Format", f"Reading alone: MB at {lengths}", "CPU s", f"`run breathing`: MB at {lengths}", "Ratio"]
    rows = []
    for name, write in WRITERS.items():
        figures = []
        for length in (hours, 10 * hours):
            with tempfile.TemporaryDirectory() as folder:
                path = write(Path(folder), np.resize(microvolts, round(length * 3600) * RATE_HZ))
                figures.append((*measure(READ, path), measure(RUN, path)[0]))
        (read, time, run), (long_read, long_time, long_run) = figures
        pairs = f"{read:.0f}, {long_read:.0f}", f"{time:.1f}, {long_time:.1f}", f"{run:.0f}, {long_run:.0f}"
        rows.append([name, *pairs, f"{long_run / run:.2f}"])
    pages.rewrite("formats.md", "reading", pages.table(header, rows))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
