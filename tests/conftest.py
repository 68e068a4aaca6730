import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
