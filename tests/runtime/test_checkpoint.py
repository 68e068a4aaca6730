import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edrflow
from edrflow import InputError
from edrflow.runtime import checkpoint


@pytest.fixture(scope="module")
def saved(ecg, tmp_path_factory):
    stream, path = edrflow.load("beats").stream(fs=250), tmp_path_factory.mktemp("checkpoint") / "state"
    stream.push(ecg=ecg.values[:5000])
    stream.save(path)
    return path


def rewritten(path, **arrays):
    archive = io.BytesIO()
    np.savez(archive, **dict(np.load(io.BytesIO(path.read_bytes()))) | arrays)
    return archive.getvalue()


def test_a_restored_stream_knows_how_far_it_was(saved):
    assert edrflow.load("beats").restore(saved).time_s == 20


@pytest.mark.parametrize(
    ("graph", "settings", "difference"),
    [("beats", {"beats.block": "pan_tompkins"}, "beats.block is 'qrs_detector'"), ("breathing", {}, "differs")],
)
def test_a_different_graph_is_refused(saved, graph, settings, difference):
    with pytest.raises(InputError, match=f"different graph.*{difference}"):
        edrflow.load(graph, set=settings).restore(saved)


def test_a_newer_format_is_refused(saved):
    header = np.frombuffer(json.dumps({"edrflow_checkpoint": checkpoint.VERSION + 1}).encode(), np.uint8)
    with pytest.raises(InputError, match="newer edrflow"):
        checkpoint.restore(edrflow.load("beats"), rewritten(saved, header=header), "state")


def test_nothing_is_unpickled(saved):
    with pytest.raises(InputError, match="damaged") as caught:
        checkpoint.restore(edrflow.load("beats"), rewritten(saved, extra=np.array([{}], dtype=object)), "state")
    assert "allow_pickle=False" in str(caught.value.__cause__)


@given(st.floats(0, 0.999))
def test_a_file_that_is_cut_short_is_refused(saved, share):
    data = saved.read_bytes()
    with pytest.raises(InputError, match="damaged"):
        checkpoint.restore(edrflow.load("beats"), data[: int(share * len(data))], "state")


def test_a_checkpoint_and_a_run_json_stand_for_their_graph(saved, ecg, tmp_path):
    assert edrflow.load(saved).restore(saved).time_s == 20
    result = edrflow.run("beats", ecg, set={"beats.block": "pan_tompkins"})
    result.save(tmp_path)
    assert edrflow.load(tmp_path / "run.json").to_dict() == result.graph.to_dict()
