import pandas as pd
import pytest
from typer.testing import CliRunner

from edrflow.cli.app import app
from edrflow.simulation.presets import PRESETS


def edrflow(*arguments):
    return CliRunner().invoke(app, ["simulate", *map(str, arguments)])


def test_it_writes_the_preset_as_changed_with_its_truth(tmp_path):
    changes = ["--set", "duration_s=64", "--set", "leads=II,V2", "--set", "rate_per_min=[[32, 6], [32, 9]]"]
    assert edrflow(tmp_path / "a.csv", "--preset", "ventilator", *changes).exit_code == 0
    table = pd.read_csv(tmp_path / "a.csv")
    assert (list(table), len(table)) == (["time_s", "ECG II (mV)", "ECG V2 (mV)"], 64 * 500)
    assert pd.read_csv(tmp_path / "a.rate.csv")["rate_per_min"].tolist() == [6, 9]


def test_the_help_names_every_preset():
    help_text = edrflow("--help").output
    assert [name for name in PRESETS if name not in help_text] == []


@pytest.mark.parametrize("setting", ["leads", "leads=", "=3"])
def test_half_a_setting_is_bad_usage(tmp_path, setting):
    result = edrflow(tmp_path / "a.csv", "--set", setting)
    assert result.exit_code == 2 and "is not SETTING=VALUE" in result.output
