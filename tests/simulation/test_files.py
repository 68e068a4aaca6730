import tracemalloc

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

from edrflow.io.opening import open_recording
from edrflow.schemas import InputError, Signal
from edrflow.simulation import simulate


@pytest.mark.parametrize("ending", ["hea", "edf", "csv"])
@pytest.mark.parametrize("fs", [250, 130.2])
def test_a_saved_recording_reads_back_to_the_microvolt(tmp_path, ending, fs):
    recording = simulate(duration_s=300, fs=fs, leads=3)
    recording.save(tmp_path / f"a.{ending}")
    with open_recording(tmp_path / f"a.{ending}") as opened:
        ecg = Signal.concatenate(list(opened.source("ecg").chunks(100)))
        assert not opened.warnings
    assert (ecg.spec.rate_hz, ecg.spec.unit) == (pytest.approx(fs), "mV")
    assert [name.split()[-1] for name in ecg.spec.channels] == ["II", "V1", "V5"]
    assert abs(ecg.values - recording.ecg.values).max() < 0.00051


def test_other_libraries_read_the_files(tmp_path):
    recording = simulate(duration_s=200, leads=2)
    recording.save(tmp_path / "a.hea")
    recording.save(tmp_path / "a.edf")
    record = wfdb.rdrecord(str(tmp_path / "a"), physical=False)
    assert np.array_equal(record.calc_checksum(), np.mod(record.checksum, 2**16))
    assert abs(record.dac() - recording.ecg.values).max() < 0.00051
    assert abs(edfio.read_edf(tmp_path / "a.edf").get_signal("ECG V5").data - recording.ecg["V5"]).max() < 0.00051


def test_the_truth_has_the_layout_of_the_data_sets(tmp_path):
    simulate(duration_s=130, rate_per_min=12, apneas=[(40, 60)]).save(tmp_path / "a.edf")
    table = {name: pd.read_csv(tmp_path / f"a.{name}.csv") for name in ("rate", "breaths", "beats", "apneas")}
    assert table["rate"].to_dict("list") == {"start_s": [0, 64, 96], "end_s": [32, 96, 128], "rate_per_min": [12] * 3}
    assert table["breaths"]["time_s"].tolist() == [*range(2, 40, 5), *range(62, 130, 5)]
    assert len(table["beats"]["time_s"]) == pytest.approx(130 * 72 / 60, abs=2)
    assert table["apneas"].to_dict("list") == {"start_s": [40], "end_s": [60], "label": ["apnea"]}


def test_saving_never_holds_the_whole_recording(tmp_path):
    recording = simulate(duration_s=3600, fs=1000)
    tracemalloc.start()
    recording.save(tmp_path / "a.edf")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "a.edf").stat().st_size


@pytest.mark.parametrize(
    ("name", "words"), [("a.txt", r"End it in \.hea"), ("a b.hea", "only letters"), ("a.edf", "whole records of 1 s")]
)
def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        simulate(duration_s=7.3).save(tmp_path / name)
    assert not list(tmp_path.iterdir())
