import json

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edrflow.io import pieces
from edrflow.io.opening import open_recording
from edrflow.schemas import InputError

RECORDS = np.arange(-300, 300).reshape(6, 100)
VALUES = RECORDS.reshape(-1) / 2


@pytest.fixture(autouse=True, params=[300, 10**5])
def piece_sizes(monkeypatch, request):
    monkeypatch.setattr(pieces, "PIECE_VALUES", request.param)


@pytest.mark.parametrize("name", ["edfPlusC.edf", "bdfPlusC.bdf", "supine_1min.edf", "short_psg.edf"])
def test_real_files_equal_those_of_edfio(read, data, name):
    path = data / "formats/edf" / name
    for theirs in (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path).signals:
        ours = read(path, "any", [theirs.label])
        assert ours.spec.rate_hz == theirs.sampling_frequency
        assert_allclose(ours.values[:, 0], theirs.data, atol=1e-9)


def test_the_gaps_of_a_real_interrupted_file_stay_gaps(read, data):
    signal = read(data / "formats/edf/edfPlusD.edf")
    assert (signal.until, np.isnan(signal.values).sum()) == (20, 9 * 200)


def test_interrupted_records_keep_their_times(read, saved, edf_bytes):
    signal = read(saved(edf_bytes({"EKG": RECORDS}, onsets=[0.25, 1.25, 4.75, 5.75, 6.75, 8.25]), "a.edf"))
    assert signal.spec.unit == "µV"
    assert_array_equal(signal["EKG"], np.insert(VALUES, [200] * 250 + [500] * 50, np.nan))


@pytest.mark.parametrize(("last", "message"), [(3, "record 6 starts before"), (10**9, "gaps add up")])
def test_impossible_onsets_are_refused(read, saved, edf_bytes, last, message):
    with pytest.raises(InputError, match=message):
        read(saved(edf_bytes({"ECG": RECORDS}, onsets=[0, 1, 2, 3, 4, last]), "a.edf"))


@pytest.mark.parametrize(("records", "warning"), [(-1, "still being written"), (6, "cut short"), (2, "longer than")])
def test_the_complete_records_of_an_unfinished_file_are_read(read, saved, edf_bytes, records, warning):
    assert_array_equal(read(saved(edf_bytes({"ECG": RECORDS}, records=records)[:-50], "a.edf"))["ECG"], VALUES[:500])
    assert warning in read.warnings


def test_a_broken_channel_matters_only_when_used(read, saved, edf_bytes):
    path = saved(edf_bytes({"SpO2": RECORDS[:, :1], "ECG": RECORDS}, broken=["SpO2"]), "a.edf")
    assert_array_equal(read(path)["ECG"], VALUES)
    assert not read.warnings
    with pytest.raises(InputError, match='"SpO2" no valid range'):
        read(path, channels=["SpO2"])


def test_an_unknown_ending_is_told_by_content_and_nothing_personal_is_kept(saved, edf_bytes):
    described = open_recording(saved(edf_bytes({"ECG": RECORDS}), "a.rec")).describe()
    assert described["channels"] == [{"name": "ECG", "rate_hz": 100, "unit": "µV", "duration_s": 6}]
    assert not any(word in json.dumps(described) for word in ("Erika", "1951", "2020"))
