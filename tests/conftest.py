import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from edrflow import simulate
from edrflow.cli import main

quiet = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=15, derandomize=True, **quiet)
settings.register_profile("deep", max_examples=300, **quiet)
settings.load_profile(os.environ.get("EDRFLOW_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("EDRFLOW_DATA"):
        pytest.skip("needs the real recordings: set EDRFLOW_DATA to their folder")
    return Path(os.environ["EDRFLOW_DATA"]).resolve()


@pytest.fixture(scope="session")
def score(data):
    """score(kind, results, dataset): the independent scorer that comes with the recordings."""

    def run(kind, results, dataset):
        command = [sys.executable, data.parent / "score.py", kind, results, dataset]
        return json.loads(subprocess.run(command, check=True, capture_output=True, text=True).stdout)

    return run


@pytest.fixture
def cli(monkeypatch, capsys):
    """cli(*arguments): run the command line in this process, and give its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edrflow", *map(str, arguments)])
        try:
            status = main() or 0
        except SystemExit as ending:
            status = ending.code or 0
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="session")
def same():
    """same(streams, others): assert that two sets of streams by name are equal, bit for bit."""

    def check(streams, others):
        assert streams.keys() == others.keys()
        for name, stream in streams.items():
            np.testing.assert_array_equal(stream.times, others[name].times, err_msg=name)
            np.testing.assert_array_equal(stream.values, others[name].values, err_msg=name)

    return check


@pytest.fixture(scope="session")
def ecg():
    """Two minutes of one simulated lead at 250 Hz, breathing at 15/min."""
    return simulate(duration_s=120, fs=250, leads=1, rate_per_min=15).ecg


@pytest.fixture(scope="session")
def ecg_file(ecg, tmp_path_factory):
    """The same as a CSV file with a time column."""
    path = tmp_path_factory.mktemp("recording") / "rest.csv"
    np.savetxt(path, np.column_stack([ecg.times, ecg.values]), "%.5f", ",", header="time_s,ECG (mV)", comments="")
    return path
